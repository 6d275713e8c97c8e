"""Owners add, retire and switch vehicles, and the warm-up lets them."""

import pandas as pd


def owned(results, owner="shipper"):
    return results.table("fleet").query("owner == @owner").groupby("day").vehicles.sum()


def test_spare_vehicles_are_sold_after_their_idle_days(square):
    # The one tour a day needs one truck, whatever the owner started with.
    by_day = owned(square({"days": 5, "fleets.reserve": 30, "fleets.idle_days": 4, "fleets.taste_spread": 0}))
    assert by_day[1] == by_day[3] > 5
    assert by_day[4] == by_day[5] == 1


def test_a_tax_makes_owners_sell_sooner(square):
    per_year = {"small": 2500 * 280, "electric_small": 2500 * 280}
    doubled = {"policies.tax": {"kind": "vehicle_tax", "own_account": per_year}}
    spare = {"days": 3, "fleets.reserve": 30, "fleets.idle_days": 4, "fleets.taste_spread": 0}
    by_day = owned(square(spare | doubled))
    assert by_day[1] > by_day[2] == 1


def test_owners_switch_when_the_saving_on_their_own_km_covers_the_price(square):
    # The electric truck costs 2,000 a day more. An owner expects 100 km at first, then drives 40 a day.
    def types(per_km):
        toll = {"kind": "distance_toll", "per_km": per_km, "vehicles": ["small"]}
        tours = square({"days": 9, "fleets.taste_spread": 0, "policies.toll": toll}).tours
        return tours.vehicle_type.iloc[0], tours.vehicle_type.iloc[-1]

    assert types(10) == ("small", "small")
    assert types(25) == ("electric_small", "small")
    assert types(60) == ("electric_small", "electric_small")


def test_the_warm_up_is_left_out_but_what_it_taught_stays(town, play):
    short = {"days": 2, "fleets.reserve": 0.1, "commodities.goods.tonnes_per_day": 600}
    cold, warm = (play(town(short | {"warmup_days": days})) for days in (0, 7))
    assert set(warm.shipments.day) == set(warm.table("fleet").day) == {1, 2}
    assert warm.tours.start_h.min() >= 0
    first, settled = (run.fleet.query("day == 1").vehicles.sum() for run in (cold, warm))
    assert settled > 1.3 * first
    pd.testing.assert_frame_equal(cold.table("shopping"), warm.table("shopping"))


def test_drifting_fleets_bring_a_warning_and_settled_ones_none(square):
    def notes(warmup_days):
        spare = {"days": 6, "fleets.reserve": 30, "fleets.idle_days": 3, "warmup_days": warmup_days}
        spare["calendar.freight_activity"] = [1] * 7
        return [note for note in square(spare).model.notes if "not settled" in note]

    assert "warmup_days, now 0" in notes(0)[0]
    assert notes(14) == []
