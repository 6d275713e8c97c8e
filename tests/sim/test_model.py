import mesa
import numpy as np
import pandas as pd
import pytest

import scenarios
import sim
from agents import Household, Shipper
from sim.results.tables import TABLES


def test_mesa_collects_data(town):
    collector = mesa.DataCollector({"tours": lambda m: len(m.today["tours"])}, {"zone": "zone"})
    results = sim.run(town(), on_day=collector.collect)
    assert collector.get_model_vars_dataframe().tours.sum() == len(results.tours)
    assert "far" in set(collector.get_agent_vars_dataframe().zone)


def test_subclasses_change_one_decision(town):
    class AlwaysCharters(Shipper):
        @classmethod
        def choose_operation(cls, kernel, orders, available, random):
            return np.full(len(orders["weight_kg"]), kernel.alternatives.index("hire_charter_large"))

    class NeverOnline(Household):
        @classmethod
        def choose_online_orders(cls, kernel, persons, days, random):
            return np.zeros(len(persons["age"]), int)

    results = sim.run(town(), agents=[AlwaysCharters, NeverOnline])
    assert set(results.tours.operation) == {"hire_charter_large", "drayage"}


def test_an_impossible_choice_is_refused(town):
    class AlwaysSails(Shipper):
        @classmethod
        def choose_mode_and_lot(cls, kernel, orders, available, random):
            _, lot_kg = super().choose_mode_and_lot(kernel, orders, available, random)
            return np.full(len(lot_kg), kernel.alternatives.index("ship")), lot_kg

    with pytest.raises(ValueError, match="chose 'ship'"):
        sim.run(town(), agents=[AlwaysSails])


def test_replications_differ_and_totals_are_their_mean(town):
    results = sim.run(town({"replications": 2}))
    km = (results.tours.km * results.tours.expansion).groupby(results.tours.replication).sum()
    assert km[1] != km[2]
    assert results.totals["vehicle_km"] == pytest.approx(km.mean())


@pytest.mark.parametrize(
    "overrides",
    [
        {
            "calendar.freight_activity": [0] * 7,
            "households.online_scale": 0,
            "commodities.groceries.kg_per_store_visit": 0,
        },
        {
            "calendar.freight_activity": [0, 1, 0, 0, 0, 0, 0],
            "households.households": 0,
            "households.population": 0,
        },
        {"commodities.goods.tonnes_per_day": 0, "commodities.groceries.kg_per_store_visit": 0},
    ],
    ids=["nothing moves", "no people and a first day without orders", "no freight"],
)
def test_empty_days_leave_readable_tables(town, overrides):
    results = sim.run(town(overrides))
    for name in TABLES:
        assert "replication" in results.table(name)
    assert results.totals["shipments"] == len(results.shipments)


def test_days_can_be_read_while_the_run_goes_on(town, tmp_path):
    seen = []

    def peek(model):
        summary = sim.Results(tmp_path).summary
        seen.append((summary["complete"], pd.read_parquet(tmp_path / "shipments").day.max()))

    sim.run(town(), tmp_path, on_day=peek)
    assert seen == [(False, 1), (False, 2), (True, 3)]


def test_the_resolved_scenario_runs_again_to_the_same_result(town, own_kernels, tmp_path):
    first = sim.run(town(own_kernels | {"seed": 5, "kernels.operation.parameters.asc_own": 1.0}), tmp_path)
    again = scenarios.load(tmp_path / "resolved.toml")
    assert sim.run(again).totals == first.totals
    assert again.parameters.set_index("parameter").source["fuels.diesel.co2_kg"] == "published"


def test_the_order_of_zone_rows_does_not_matter(town, town_file, tmp_path):
    header, *rows = (town_file.parent / "zones.csv").read_text().splitlines()
    (tmp_path / "zones.csv").write_text("\n".join([header, *rows[::-1]]))
    assert sim.run(town({"zones.file": tmp_path / "zones.csv"})).totals == sim.run(town()).totals
