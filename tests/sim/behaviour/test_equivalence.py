"""A price that nobody pays changes nothing, and a policy does what the setting that it stands for does.

Each example brings all its policies at once, so that any one of them can spoil it.
"""

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

SMALL = {"days": 2, "warmup_days": 1, "commodities.goods.tonnes_per_day": 60, "households.online_scale": 0.3}
SIZES = ["light", "van", "small", "medium", "large"]
ALL_DIESEL = SMALL | {"fleets.technology_spread": 0}
ALL_ELECTRIC = ALL_DIESEL | {"prices.fuel.electricity": 5}
ALL_ELECTRIC |= {f"vehicles.electric_{size}.fixed_cost_per_day": 500 for size in SIZES}
ALL_ELECTRIC |= {f"vehicles.electric_{size}.range_km": 5000 for size in SIZES}
PRICES = st.lists(st.integers(100, 2000), min_size=4, max_size=4)


def policies(**kinds):
    return {f"policies.{kind}": {"kind": kind, **keys} for kind, keys in kinds.items()}


@pytest.fixture(scope="module")
def all_electric(town, play):
    return play(town(ALL_ELECTRIC))


@pytest.fixture(scope="module")
def all_diesel(town, play):
    return play(town(ALL_DIESEL))


@settings(max_examples=2)
@given(prices=PRICES)
def test_prices_on_diesel_change_nothing_for_an_electric_fleet(town, play, all_electric, prices):
    unpaid = {"prices.fuel.diesel": prices[0]} | policies(
        fuel_tax={"per_unit": prices[1]},
        vehicle_tax={use: dict.fromkeys(SIZES, 1000 * prices[2]) for use in ("own_account", "for_hire")},
        distance_toll={"per_km": prices[3], "vehicles": SIZES},
    )
    assert all_electric.totals["fuel_l"] == 0
    play(town(ALL_ELECTRIC | unpaid)).assert_same(all_electric)


@settings(max_examples=2)
@given(prices=PRICES)
def test_prices_on_other_fuels_trucks_places_and_days_change_nothing(town, play, all_diesel, prices):
    unpaid = policies(
        fuel_tax={"per_unit": prices[0], "fuels": ["electricity"]},
        distance_toll={"per_km": prices[1], "vehicles": ["heavy"]},
        cordon_charge={"per_entry": prices[2], "zones": ["void"]},
        carbon_price={"per_t": 100 * prices[3], "start_day": 3},
    )
    assert all_diesel.totals["electricity_kwh"] == 0
    play(town(ALL_DIESEL | unpaid)).assert_same(all_diesel)


@settings(max_examples=2)
@example(x=[0.75] * 8)
@given(x=st.lists(st.sampled_from([0.25, 0.5, 1.0]), min_size=8, max_size=8))
def test_policies_give_the_result_of_their_settings(town, play, x):
    fuel, carbon, tax, subsidy, hours, fare, growth, closing = x
    limits = {"driving_h": 3 + 4 * hours, "duty_h": 8 + 4 * hours, "rest_h": 14, "break_h": hours}
    per_year = dict.fromkeys(("medium", "electric_medium"), 280 * 4000 * tax)
    as_policies = policies(
        fuel_tax={"per_unit": 200 * fuel, "fuels": ["diesel"]},
        carbon_price={"per_t": 50_000 * carbon, "on_services": False},
        vehicle_tax={"own_account": per_year, "for_hire": per_year},
        electric_subsidy={"share": subsidy, "vehicles": ["electric_small"]},
        driver_hours=limits,
        service_subsidy={"share": fare},
        online_growth={"factor": 1 + 3 * growth},
        delivery_hours={"hours": [6, 10 + 4 * closing]},
        new_service={"services": ["ferry"]},
    )
    # A policy leaves known what a price was, and a setting has to say so.
    was_and_rise = {
        "prices.fuel.diesel": (71, 200 * fuel + 50 * carbon * 2.62),
        "prices.fuel.petrol": (115, 50 * carbon * 2.29),
        "prices.fuel.electricity": (20, 50 * carbon * 0.423),
        "vehicles.medium.fixed_cost_per_day": (4000, 4000 * tax),
        "vehicles.electric_medium.fixed_cost_per_day": (7500, 4000 * tax),
        "vehicles.electric_small.fixed_cost_per_day": (4500, -2000 * subsidy),
    }
    as_settings = {
        **{key: was + rise for key, (was, rise) in was_and_rise.items()},
        "former_prices": {key: was for key, (was, _) in was_and_rise.items()},
        **{f"drivers.{key}": limit for key, limit in limits.items()},
        "services.ferry.rate_per_t": 1000 * (1 - fare),
        "households.online_scale": 0.3 * (1 + 3 * growth),
        "sectors.shops.open_hours": [9, 10 + 4 * closing],
    }
    play(town(SMALL | as_policies)).assert_same(play(town(SMALL | as_settings)), but=["charges"])


def test_shorter_driver_hours_reach_the_choice_of_mode(town, play):
    roomy = SMALL | {"services.ferry.capacity_t": 1000, "shippers.customers": 60}
    limit = policies(driver_hours={"driving_h": 3, "rest_h": 14})
    before, after = (play(town(roomy | change)).summary["by_mode"]["ship"] for change in ({}, limit))
    assert after["share"] > 1.1 * before["share"]
