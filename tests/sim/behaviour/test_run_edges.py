"""An answer belongs to the region: neither the run's length nor its sample moves it."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import sim

WARM = {"warmup_days": 14}


def co2_a_tonne(totals):
    return totals["co2_kg"] / totals["tonnes"]


@pytest.mark.parametrize("hauls", ["local", "three days"])
def test_a_week_tells_what_six_do(county, corridor, play, hauls):
    # One week swings by about 2% in CO2 a tonne and by 2 points in its empty share, so three are averaged.
    load = county if hauls == "local" else lambda keys: corridor(1700, 900, 900, keys)
    week, six = (
        pd.DataFrame(play(load(WARM | {"days": days}), replication=k).totals for k in (1, 2, 3)).mean()
        for days in (7, 42)
    )
    assert co2_a_tonne(week) == approx(co2_a_tonne(six), rel=0.03)
    assert week["empty_share"] == approx(six["empty_share"], abs=0.02)
    assert week["tonnes_delivered"] == approx(week["tonnes"])


@pytest.mark.parametrize("hauls", ["local", "three days"])
def test_work_in_progress_outlives_the_warm_up(county, corridor, play, hauls):
    """Day 1 after a week of warm-up is like day 8 of a run without."""
    load = county if hauls == "local" else lambda keys: corridor(1700, overrides=keys)
    warm, cold = play(load({"warmup_days": 7, "days": 1})), play(load({"days": 8}))
    first, eighth = warm.summary["by_day"]["1"], cold.summary["by_day"]["8"]
    assert first["tonnes"] == approx(eighth["tonnes"], rel=0.05)
    assert first["co2_kg"] == approx(eighth["co2_kg"], rel=0.05)


@pytest.mark.parametrize("start_day", [None, 1], ids=["from the warm-up", "from day 1"])
def test_postponing_saves_no_more_over_two_days_than_over_fourteen(county, play, start_day):
    mornings = {"kind": "delivery_hours", "hours": [6, 11]} | ({"start_day": 1} if start_day else {})

    def effects(days):
        """On the CO2 of all the run's orders, and on that of its first two days' orders."""
        usual = {"warmup_days": 7, "days": days, "commodities.goods.tonnes_per_day": 300}
        before, after = (play(county(usual | change)) for change in ({}, {"policies.it": mornings}))
        assert after.totals["tonnes_delivered"] == approx(after.totals["tonnes"])
        at_first = [sum(run.summary["by_day"][day]["co2_kg"] for day in "12") for run in (before, after)]
        return after.totals["co2_kg"] / before.totals["co2_kg"], at_first[1] / at_first[0]

    short, _ = effects(2)
    long, same_days_in_long = effects(14)
    assert short > long - 0.05
    # The rule adds 5 to 8 points more on these two days than over a fortnight, in a run of any length.
    assert short == approx(same_days_in_long, abs=0.02)


def test_a_warm_up_finds_its_length_and_a_policy_gets_the_same(square_file, tmp_path):
    # The spare trucks go after 10 days, or after 2 under the tax.
    spare = "warmup_days = 'auto'\nfleets = { reserve = 30, idle_days = 10, taste_spread = 0 }\n"
    tax = "policies.tax = { kind = 'vehicle_tax', own_account = { small = 28e5, electric_small = 28e5 } }"
    (tmp_path / "base.toml").write_text(f"extends = 'square.toml'\n{spare}")
    (tmp_path / "taxed.toml").write_text(f"extends = 'base.toml'\n{tax}")
    comparison = sim.compare(tmp_path / "base.toml", tmp_path / "taxed.toml", replications=1)
    runs = comparison.runs.values()
    (days,) = {run.summary["warmup_days"] for run in runs}
    assert 10 < days <= 28
    assert [run.table("fleet").query("owner == 'shipper'").vehicles.sum() for run in runs] == [1, 1]


def test_a_thin_sample_keeps_every_zones_tonnes(region, play):
    zones = {f"z{k}": (25 * (k % 4), 25 * (k // 4), 100, 2000) for k in range(12)}
    thin = {"sample": 0.001, "days": 7, "least_shippers": 60, "shippers.customers": 4}
    rows = play(region(zones, 12 * 1000, thin)).shipments
    tonnes = (rows.weight_kg * rows.expansion).groupby(rows.origin_zone).sum() / 1000
    assert list(tonnes) == approx([7 * 1000] * 12, rel=0.2)


def test_a_sample_keeps_km_co2_fleets_and_cost(region, play):
    zones = {f"z{k}": (20 * (k % 2), 20 * (k // 2), 100, 900) for k in range(4)}
    usual = {"days": 2, "warmup_days": 3, "network.terminal_reach_km": 8, "shippers.customers": 4}
    whole, sampled = play(region(zones, 1500, usual)), region(zones, 1500, usual | {"sample": 0.1})
    parts = [play(sampled, replication=k) for k in range(1, 5)]  # one alone varies by about 4%
    assert len(parts[0].shippers) < 0.25 * len(whole.shippers)

    def figures(run):
        fleets = run.fleet, run.fleet.query("owner in ['terminal', 'hub']")
        totals = [run.totals[name] for name in ("vehicle_km", "co2_kg", "cost")]
        return np.array([*totals, *(rows.vehicles @ rows.expansion for rows in fleets)])

    *ratios, network = np.mean([figures(part) for part in parts], axis=0) / figures(whole)
    assert ratios == approx([1] * 4, abs=0.05)
    assert network == approx(1, abs=0.25)


def test_tonnes_stay_at_the_demand_while_a_policy_moves_the_lots(county, play):
    toll = {"policies.it": {"kind": "distance_toll", "per_km": 500, "start_day": 2}}
    alike = {"shippers.customers": 100, "shippers.customer_spread": 0, "shippers.size_spread": 0}
    by_day = play(county(toll | alike | {"days": 4})).shipments.groupby("day").weight_kg
    assert by_day.mean()[4] > 1.15 * by_day.mean()[1]
    assert list(by_day.sum() / 1000) == approx([150] * 4, rel=0.15)
