"""Comparisons and sweeps, checked against the tables that their runs wrote."""

import json
import re
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import scenarios
import sim
from scenarios.settings.layers import BUNDLED

SHORT = {"days": 2}
COLUMNS = ["scenario", "metric", "base", "policy", "difference", "ci_low", "ci_high"]


@pytest.fixture(scope="module")
def compared(town):
    """A policy that moves road freight to own account, and one that cleans up diesel and levies a tax."""
    own = town(SHORT | {"name": "own", "kernels.operation.parameters.asc_own": 1.5})
    base = town(SHORT)
    clean = {"name": "clean", "fuels.diesel.co2_kg": base.settings.fuels["diesel"].co2_kg / 2}
    tax = {"policies.tax": {"kind": "vehicle_tax", "own_account": {"small": 50_000}}}
    return sim.compare(base, [own, town(SHORT | clean | tax)], replications=3)


def by_replication(results, column, tables):
    rows = pd.concat([results.table(name) for name in tables])
    return (rows[column] * rows.expansion).groupby(rows.replication).sum().to_numpy()


def test_a_scenario_against_itself_differs_by_exactly_nothing(freightsim, town_file, tmp_path):
    status, text = freightsim("compare", town_file, town_file, "--out", "o", "--days", 1, "--replications", 2)
    assert (status, "CO2 does not change" in text) == (0, True)
    table = pd.read_csv(tmp_path / "o" / "comparison.csv")
    assert list(table)[:7] == COLUMNS
    assert {"shipments", "tonnes", "vehicle_km", "co2_kg"} <= set(table.metric[table.base > 0])
    assert (table[["difference", "ci_low", "ci_high"]] == 0).all(axis=None)
    assert (pd.read_csv(tmp_path / "o" / "co2_split.csv").co2_kg == 0).all()
    assert pd.read_csv(tmp_path / "o" / "switches.csv").empty
    assert pd.read_csv(tmp_path / "o" / "abatement.csv").empty


@pytest.mark.parametrize(
    ("metric", "column", "tables"),
    [
        ("co2_kg", "co2_kg", ["tours", "sailings"]),
        ("vehicle_km", "km", ["tours"]),
        ("cost_to_shippers", "cost", ["tours", "sailings", "fleet"]),
    ],
)
def test_differences_are_those_of_the_tables(compared, metric, column, tables):
    base, policy = (by_replication(compared.runs[name], column, tables) for name in ("town", "own"))
    row = compared.table.set_index(["scenario", "metric"]).loc["own", metric]
    interval = stats.ttest_rel(policy, base).confidence_interval()
    expected = [base.mean(), policy.mean(), (policy - base).mean(), *interval]
    assert row[COLUMNS[2:]].tolist() == pytest.approx(expected)
    assert row.percent == pytest.approx(100 * (policy.sum() / base.sum() - 1))
    assert len(set(base)) == 3


def test_switches_are_those_of_the_orders_and_explain_each_operations_change(compared):
    def operations(name):
        rows = compared.runs[name].shipments.query("commodity != 'parcel'")
        return dict(zip(zip(rows.replication, rows.order_key, strict=True), rows.operation, strict=True))

    before, after = operations("town"), operations("own")
    moves = Counter((before.get(key, "absent"), after.get(key, "absent")) for key in before | after)
    rows = compared.switches.query("scenario == 'own' and choice == 'operation'")
    counted = rows.set_index(["from", "to"]).shipments.to_dict()
    assert counted == pytest.approx({move: n / 3 for move, n in moves.items() if move[0] != move[1]})
    assert rows.to.iloc[0].startswith("own_")

    change = compared.table.query("scenario == 'own'").set_index("metric").difference
    gained, lost = (rows.shipments[rows[end] == "own_small"].sum() for end in ("to", "from"))
    assert change["by_operation.own_small.shipments"] == pytest.approx(gained - lost)
    assert change["by_operation.own_small.share"] > 0
    orders = compared.switchers("own", replication=2)
    assert len(orders) > 0
    assert orders.operation_base.tolist() == [before.get((2, key), "absent") for key in orders.order_key]


def test_the_split_adds_up_and_finds_the_cleaner_fuel(compared):
    split = compared.co2_split.pivot(index="scenario", columns="effect", values="co2_kg")
    change = compared.table.query("metric == 'co2_kg'").set_index("scenario").difference
    assert split.sum(axis=1).to_dict() == pytest.approx(change.to_dict(), rel=1e-9)
    assert split.loc["clean"].idxmin() == "vehicle_technology"


def test_cost_per_tonne_is_added_cost_over_tonnes_avoided(compared):
    def change(*what):
        base, policy = (by_replication(compared.runs[name], *what).sum() for name in ("town", "clean"))
        return policy - base

    expected = (
        change("cost", ["tours", "sailings", "fleet"]) / -change("co2_kg", ["tours", "sailings"]) * 1000
    )
    cost = compared.abatement.query("scenario == 'clean'").set_index("payer").cost_per_t
    assert cost.shippers == pytest.approx(expected)
    revenue = change("charges", ["tours", "sailings", "fleet"])
    assert revenue > 0
    assert cost.public == pytest.approx(revenue / change("co2_kg", ["tours", "sailings"]) * 1000)
    assert cost.society == pytest.approx(cost.shippers + cost.public)


def test_pairing_narrows_the_vehicle_taxs_interval_threefold(town):
    """On a small town; benchmarks/experiments.py measures the whole example."""
    small = {"days": 2, "warmup_days": 0, "households.online_scale": 0}
    tax = scenarios.load("harbour-vehicle-tax").settings.policies
    pair = (
        town(small),
        town(small | {f"policies.{name}": policy for name, policy in tax.items()} | {"name": "tax"}),
    )
    paired, apart = (sim.compare(*pair, replications=3, independent=flag) for flag in (False, True))
    narrow, wide = (
        found.table.set_index("metric").eval("ci_high - ci_low")["co2_kg"] for found in (paired, apart)
    )
    assert 0 < 3 * narrow < wide
    assert apart.switches.empty
    assert any("not paired" in note for note in apart.summary["notes"])


def test_base_and_policy_share_their_drawn_parameters(town, tmp_path):
    text = (BUNDLED / "kernels" / "online_orders.toml").read_text()
    (tmp_path / "k.toml").write_text(text + '\n[covariance]\nnames = ["const"]\nmatrix = [[0.5]]\n')
    scenario = town({"days": 1, "kernels.online_orders": tmp_path / "k.toml"})
    found = sim.compare(scenario, scenario, replications=3, draw_parameters=True)
    assert (found.table.difference == 0).all()
    const = pd.read_csv(found.folder / "parameter_draws.csv").query("scenario == 'town'").value
    shopping = found.runs["town"].table("shopping").groupby("replication").sum(numeric_only=True)
    assert const.std() > 0.2
    assert (shopping.online_orders / shopping.adults).tolist() == pytest.approx(
        np.exp(const).tolist(), rel=0.3
    )


def test_what_cannot_be_compared_is_refused_before_anything_is_written(town, tmp_path):
    for policies, options, words in [
        ([town({"days": 2})], {}, "days = 2"),
        (["harbor", "tokio"], {}, r"(?s)harbour.*tokyo"),
        ([], {}, "at least one policy"),
        ([town()], {"draw_parameters": True}, r"no kernel of town has a \[covariance\]"),
        ([town()], {"workers": 0}, "--workers 0"),
        ([town()], {"resume": True, "overwrite": True}, "one of the two"),
    ]:
        with pytest.raises(scenarios.InputError, match=words):
            sim.compare(town(), *policies, out=tmp_path / "out", **options)
    assert not any(tmp_path.iterdir())


def test_a_sweep_is_a_tidy_table_of_single_runs(freightsim, town, town_file, tmp_path):
    grid = ["--vary", "prices.fuel.diesel=80, 300", "--vary", "emissions.method=ton_km,speed_curves"]
    status, text = freightsim("sweep", town_file, *grid, "--days", 1, "--replications", 1, "--out", "o")
    assert (status, "4 points" in text, "no interval" in text) == (0, True, True)
    table = pd.read_csv(tmp_path / "o" / "sweep.csv")
    co2 = table.query("metric == 'co2_kg'").set_index(["prices.fuel.diesel", "emissions.method"])
    alone = sim.run(town({"days": 1, "prices.fuel.diesel": 300, "emissions.method": "ton_km"}))
    assert co2.value[300, "ton_km"] == pytest.approx(alone.totals["co2_kg"], rel=1e-12)
    assert co2.difference.tolist() == pytest.approx((co2.value - co2.value[80, "ton_km"]).tolist())
    assert co2.value.nunique() == len(co2) == 4
    for run in json.loads((tmp_path / "o" / "experiment.json").read_text())["runs"]:
        assert list(pd.read_parquet(tmp_path / "o" / run["folder"] / "tours")) == list(alone.tours)


def test_a_sweep_takes_arrays_and_has_intervals_by_default(town_file):
    swept = sim.sweep(town_file, {"households.online_scale": np.array([1, 2])}, overrides={"days": 1})
    parcels = (
        swept.replications.query("metric == 'parcels'").pivot(index="replication", columns="scenario").value
    )
    row = swept.table.query("metric == 'parcels'").iloc[1]
    assert len(parcels) == 5
    expected = stats.ttest_rel(parcels.iloc[:, 1], parcels.iloc[:, 0]).confidence_interval()
    assert (row.difference_ci_low, row.difference_ci_high) == pytest.approx(tuple(expected))


@pytest.mark.parametrize(
    ("vary", "words"),
    [
        ("prices.fuel.diesel", "dotted.key=a,b,c"),
        ("prices.fuel.diesel=1,000,2,000", "thousands separators"),
        ("prices.fuel.diesel=80,-1", "--vary: prices.fuel.diesel"),
        ("sampel=0.5,1", "did you mean 'sample'"),
        ("replications=1,2", "use --replications"),
    ],
)
def test_a_bad_sweep_is_refused_before_its_first_point(freightsim, town_file, tmp_path, vary, words):
    status, text = freightsim("sweep", town_file, "--vary", vary, "--out", "o")
    assert (status, words in text) == (2, True), text
    assert not any(tmp_path.iterdir())


def test_the_manuals_example_runs():
    page = (Path(__file__).parents[3] / "docs/studies/experiments.md").read_text(encoding="utf-8")
    names = {}
    exec(re.search(r"```python\n(.*?)```", page, re.S)[1], names)
    assert names["comparison"].table.set_index("metric").difference["cost_to_shippers"] > 0
