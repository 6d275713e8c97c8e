"""`compare` with `assumptions`: which are varied, and how they are ranked."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import sim
from scenarios import InputError
from sim.experiments.assumptions import screening
from sim.experiments.assumptions.ranges import assumptions_of
from sim.experiments.assumptions.varying import Change, changed
from sim.report import write_report

CARBON = {"name": "priced", "policies.carbon": {"kind": "carbon_price", "per_t": 20_000}}


@given(st.integers(1, 70))
def test_a_screening_has_each_assumption_low_and_high_alike_whatever_the_others_are(count):
    signs = screening.design(count)
    runs, columns = signs.shape
    assert count <= columns == runs - 1
    assert not signs.sum(axis=0).any()
    assert (signs.T @ signs == runs * np.eye(columns)).all()


def test_a_screening_finds_the_two_that_matter_among_thirty():
    signs = screening.design(30)
    answers = 3 * signs[:, 4] - 2 * signs[:, 17] + np.random.default_rng(1).normal(size=len(signs))
    swings, noise = screening.swings(signs, answers)
    assert list(swings[[4, 17]]) == approx([6, -4], abs=1)
    # The standard error of a swing is 2 / √32, and the margin for 31 effects together is 4.2 of those.
    assert noise == approx(4.2 * 2 / np.sqrt(32), rel=0.5)


def test_only_what_is_assumed_and_in_use_is_varied(town, village):
    def keys(*pair):
        summary = sim.run(pair[0]).summary
        return {assumption.key for assumption in assumptions_of(pair, [summary, summary])}

    in_town = keys(town({"days": 1}), town({"days": 1, "fleets.idle_days": 3}))
    in_village = keys(village(), village(CARBON))
    of_ships_and_parcels = {"kernels.mode_lot.parameters.asc_ship", "households.online_scale"}
    assert of_ships_and_parcels | {"services.ferry.rate_per_t"} <= in_town
    assert not of_ships_and_parcels & in_village
    assert {"fleets.technology_spread", "prices.fuel.electricity", "fleets.idle_days"} <= in_village
    published, absent, compared = (
        "prices.fuel.diesel",
        "kernels.mode_lot.parameters.asc_rail",
        "fleets.idle_days",
    )
    assert not {published, absent, compared} & in_town


def test_a_price_that_is_assumed_otherwise_has_always_been_so(village):
    scenario = changed(village({"prices.fuel.petrol": 230}), [Change(("prices.fuel.petrol",), 0.5)])
    assert scenario.settings.prices.fuel["petrol"] == 115
    assert scenario.settings.former_prices["prices.fuel.petrol"] == 57.5


def test_what_a_carbon_price_raises_hangs_on_the_carbon_in_diesel_and_not_on_a_parcels_weight(
    village, tmp_path
):
    """Revenue is the price times the CO2, and the village has no parcels."""
    idle = {"parcels.median_kg": (1, 4), "parcels.max_kg": (20, 40), "parcels.weight_spread": (0.5, 1)}
    idle |= {"parcels.failure_rate": (0.05, 0.2), "households.local_trip_km": (1, 4)}
    asked = {"out": tmp_path, "replications": 2, "measure": "public_revenue"}
    asked["assume"] = idle | {"fuels.diesel.co2_kg": (1.31, 3.93)}
    pair = village(), village(CARBON)
    comparison = sim.compare(*pair, **asked)

    rows = pd.read_csv(tmp_path / "assumptions.csv").set_index("key")
    first = rows.loc["fuels.diesel.co2_kg"]
    revenue = comparison.table.set_index("metric").difference["public_revenue"]
    assert (first["rank"], first.within_noise, first.method) == (1, False, "full")
    assert [first.change_at_low, first.change_at_high] == approx([0.5 * revenue, 1.5 * revenue], rel=0.2)
    assert sorted(rows["rank"]) == [1, 2, 3, 4, 5, 6]
    assert rows.within_noise[list(idle)].all()
    assert "It hangs most on the CO₂ from burning diesel" in write_report(tmp_path).read_text("utf-8")

    days = []
    again = sim.compare(*pair, resume=True, on_progress=lambda done, total: days.append(total), **asked)
    pd.testing.assert_frame_equal(again.assumptions, comparison.assumptions)
    assert set(days) == {4}  # nothing but the comparison itself was looked at again


@pytest.mark.parametrize(
    ("assume", "message"),
    [
        ({"fleets.idle_day": (1, 2)}, "fleets.idle_days"),
        ({"fleets.idle_days": (9, 2)}, "a low and a higher"),
        ({"shippers.habit": (0.5, 2)}, "habit"),
        ({"prices.fuel.diesel": (-5, 80)}, "diesel"),
        ({"skims.detour": (1.1, 1.5)}, "--set"),
    ],
)
def test_a_range_that_cannot_be_tried_is_refused(village, assume, message):
    with pytest.raises(InputError, match=message):
        sim.compare(village(), village(CARBON), assume=assume)


def test_a_screening_of_pure_noise_seldom_finds_a_clear_effect():
    signs = screening.design(31)
    random = np.random.default_rng(1)
    false_alarms = 0
    for _ in range(400):
        effects, noise = screening.swings(signs, random.normal(size=len(signs)))
        false_alarms += (np.abs(effects) > noise).any()
    assert false_alarms <= 0.05 * 400
