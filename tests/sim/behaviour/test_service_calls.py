"""Service calls in a region with no goods, and with kernels whose means are known."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import scenarios
import sim
from agents.sources.service_calls import _as_shifts
from scenarios.settings.demand.industries import INDUSTRIES
from scenarios.settings.demand.service_calls import group_of
from sim.results.figures.payers import bills

SCENARIO = """
format_version = 1
preset = "us-2024"
days = 2
zones.file = "zones.csv"
households = { households = "jobs", population = "2 * jobs", online_scale = 0 }
freight.generate = "none"
sectors.builders = { industry = "F", establishments = "jobs / 50", employees = "jobs / 5" }
sectors.others = { establishments = "jobs / 20", employees = "jobs" }
"""
BUILDERS_JOBS = 25 * 600 / 5
# SEMCOG's survey expands to 44,972 service days of the region's 122,943 jobs in construction.
OUT_FOR_A_JOB = 44_972 / 122_943


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    """A square of 25 zones of 15 km."""
    folder = tmp_path_factory.mktemp("calls")
    rows = [f"z{x}{y},{15 * x},{15 * y},225,600" for x in range(5) for y in range(5)]
    (folder / "zones.csv").write_text("\n".join(["zone,x_km,y_km,area_km2,jobs", *rows]))
    (folder / "scenario.toml").write_text(SCENARIO)
    return lambda **overrides: scenarios.load(folder / "scenario.toml", overrides=overrides)


@pytest.fixture(scope="module")
def base(load):
    return sim.run(load())


def vehicle_days(results):
    return results.tours.groupby(["day", "vehicle_id"])[["km", "stops"]].sum()


def test_builders_go_out_as_often_and_as_far_as_in_the_diaries(base):
    days = vehicle_days(base)
    assert set(base.tours.purpose) == {"service"} and base.totals["shipments"] == 0
    assert len(days) / 2 / BUILDERS_JOBS == pytest.approx(OUT_FOR_A_JOB, rel=0.1)
    # The diaries' construction days have 79.5 km and 2.6 stops.
    assert days.km.mean() == pytest.approx(79.5, rel=0.15)
    assert days.stops.mean() == pytest.approx(2.6, rel=0.15)
    assert base.totals["load_factor"] is None


def test_a_vehicle_drives_one_tour_at_a_time_and_ends_each_where_it_began(base):
    tours = base.tours.sort_values("start_h")
    assert (tours.groupby("vehicle_id").end_h.shift().fillna(0) <= tours.start_h + 1e-9).all()
    legs = base.table("legs").groupby("tour_id")
    assert (legs.from_x_km.first() == legs.to_x_km.last()).all()
    fleet = base.table("vehicles").set_index("vehicle_id")
    assert (fleet.carrier_id[tours.vehicle_id].to_numpy() == tours.carrier_id).all()
    assert fleet.model_year.nunique() > 10


def test_the_firms_pay_for_their_own_calls(load, base):
    paid = bills(load(), base.folder)
    assert set(paid.industry) == {"builders"}
    assert paid.cost.sum() == pytest.approx(base.totals["cost"])


def test_a_ban_changes_the_vehicles_and_not_the_calls(load, base):
    results = sim.run(load(**{"policies.ban": {"kind": "zero_emission_zone", "zones": ["z22"]}}))
    legs = results.table("legs")
    assert legs.vehicle_type[legs.to_zone == "z22"].str.startswith("electric").all()
    assert results.totals["vehicle_km"] == pytest.approx(base.totals["vehicle_km"], rel=0.01)
    assert results.totals["co2_kg"] < base.totals["co2_kg"]


def test_the_longest_calls_are_left_to_the_vans_that_a_boundary_brings(load, base):
    """1,200 crossings are 600 round trips. Half are by the region's own vans, so 300 calls lie outside."""
    edge = {"x_km": 90, "y_km": 30, "trucks_per_day": {"van": 1200}}
    results = sim.run(load(**{"external.zones.edge": edge}))

    def calls_a_day(results, longer_than_km):
        legs = results.table("legs").query("operation == 'service'")
        to_calls = legs[legs.tour_id == legs.tour_id.shift(-1)]
        return (to_calls.km > longer_than_km).sum() / 2

    assert calls_a_day(results, -1) == calls_a_day(base, -1)
    # A call without a leg is made next door, which on this thin map may be a km or two away.
    assert calls_a_day(base, 2) - calls_a_day(results, 2) == pytest.approx(300, rel=0.2)


def test_a_scenario_without_an_industry_has_no_calls_and_reads_none_of_their_kernels():
    scenario = scenarios.load("harbour")
    assert not scenario.settings.has_service_calls
    assert not [role for role in scenario.kernels if role.startswith("service")]


def test_every_industry_is_in_a_group():
    assert [group_of(code) for code in ("F", "G46", "G47", "C10")] == [
        *("construction", "wholesale", "retail", "industry")
    ]
    assert all(map(group_of, INDUSTRIES))


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.lists(st.lists(st.booleans(), max_size=4), max_size=5))
def test_each_shift_runs_from_base_through_its_calls_to_base(returns_by_vehicle):
    rows = [(v, back) for v, backs in enumerate(returns_by_vehicle) for back in [*backs, False]]
    calls = pd.DataFrame(rows, columns=["vehicle", "returns"]).astype({"vehicle": int, "returns": bool})
    calls = calls.assign(site=100 + calls.index, stay_h=1.0, at_base_h=2.0)
    number = np.arange(len(returns_by_vehicle))
    out = dict.fromkeys(("owner", "vehicle_type", "start_h", "expansion", "base"), number)
    work = _as_shifts(out, {name: column.to_numpy() for name, column in calls.items()})

    expected = []
    for vehicle, own in calls.groupby("vehicle"):
        expected.append((vehicle, 0))
        for call in own.itertuples():
            expected += [(call.site, 1), (vehicle, 2)] if call.returns else [(call.site, 1)]
        expected.append((vehicle, 0))
    assert list(zip(work.stops["site"], work.stops["stop_h"], strict=True)) == expected
    assert work.shifts["stops"].sum() == len(expected)
