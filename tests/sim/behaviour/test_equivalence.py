"""A price that nobody pays changes nothing, and a policy does what the setting that it stands for does."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

SMALL = {"days": 2, "warmup_days": 1, "commodities.goods.tonnes_per_day": 60, "households.online_scale": 0.3}
SIZES = ("light", "van", "small", "medium", "large")
ELECTRIC = [f"electric_{size}" for size in SIZES]
ALL_ELECTRIC = {"fleets.technology_spread": 0, "prices.fuel.electricity": 5}
ALL_ELECTRIC |= {f"vehicles.{name}.fixed_cost_per_day": 500 for name in ELECTRIC}
ALL_ELECTRIC |= {f"vehicles.{name}.range_km": 5000 for name in ELECTRIC}
ALL_DIESEL = {"fleets.technology_spread": 0}


def policy(kind, **keys):
    return {"policies.it": {"kind": kind, **keys}}


def unpaid(price):
    """Each with the fleet that escapes it."""
    return {
        "diesel": (ALL_ELECTRIC, policy("fuel_tax", per_unit=price)),
        "diesel as a setting": (ALL_ELECTRIC, {"prices.fuel.diesel": 71 + price}),
        "diesel trucks": (ALL_ELECTRIC, policy("vehicle_tax", for_hire=dict.fromkeys(SIZES, 1000 * price))),
        "toll on diesel trucks": (ALL_ELECTRIC, policy("distance_toll", per_km=price, vehicles=list(SIZES))),
        "electricity": (ALL_DIESEL, policy("fuel_tax", per_unit=price, fuels=["electricity"])),
        "toll on a type unused": (ALL_DIESEL, policy("distance_toll", per_km=price, vehicles=["heavy"])),
        "cordon unvisited": (ALL_DIESEL, policy("cordon_charge", per_entry=price, zones=["void"])),
        "after the run": (ALL_DIESEL, policy("carbon_price", per_t=100 * price, start_day=3)),
    }


@pytest.fixture(scope="module")
def without(town, play):
    return {id(fleet): play(town(SMALL | fleet)) for fleet in (ALL_ELECTRIC, ALL_DIESEL)}


@pytest.mark.parametrize("name", unpaid(0))
@settings(max_examples=2)
@given(price=st.integers(200, 2000))
def test_a_price_that_nobody_pays_changes_nothing(town, play, without, name, price):
    fleet, change = unpaid(price)[name]
    assert (
        without[id(ALL_ELECTRIC)].totals["fuel_l"] == without[id(ALL_DIESEL)].totals["electricity_kwh"] == 0
    )
    play(town(SMALL | fleet | change)).assert_same(without[id(fleet)])


def equivalents(x):
    """Policies and their settings, for `x` between 0 and 1. A price says what it was, as a policy does."""

    def prices(changes):
        former = {key: old for key, (old, _) in changes.items()}
        return {key: old + more for key, (old, more) in changes.items()} | {"former_prices": former}

    limits = {"driving_h": 3 + 4 * x, "duty_h": 8 + 4 * x, "rest_h": 14, "continuous_driving_h": 1 + x}
    tax = dict.fromkeys(("medium", "electric_medium"), 280 * 4000 * x)
    fuels = {"diesel": (71, 2.62), "petrol": (115, 2.29), "electricity": (20, 0.423)}
    return {
        "fuel_tax": (
            policy("fuel_tax", per_unit=200 * x, fuels=["diesel"]),
            prices({"prices.fuel.diesel": (71, 200 * x)}),
        ),
        "carbon_price": (
            policy("carbon_price", per_t=50_000 * x, on_services=False),
            prices({f"prices.fuel.{fuel}": (old, 50 * x * kg) for fuel, (old, kg) in fuels.items()}),
        ),
        "vehicle_tax": (
            policy("vehicle_tax", own_account=tax, for_hire=tax),
            prices(
                {
                    "vehicles.medium.fixed_cost_per_day": (4000, 4000 * x),
                    "vehicles.electric_medium.fixed_cost_per_day": (7500, 4000 * x),
                }
            ),
        ),
        "electric_subsidy": (
            policy("electric_subsidy", share=x, vehicles=["electric_small"]),
            prices({"vehicles.electric_small.fixed_cost_per_day": (4500, -2000 * x)}),
        ),
        "driver_hours": (policy("driver_hours", **limits), {f"drivers.{k}": v for k, v in limits.items()}),
        "service_subsidy": (
            policy("service_subsidy", share=x),
            {"services.ferry.rate_per_t": 1000 * (1 - x)},
        ),
        "online_growth": (
            policy("online_growth", factor=1 + 3 * x),
            {"households.online_scale": 0.3 * (1 + 3 * x)},
        ),
        "delivery_hours": (
            policy("delivery_hours", hours=[6, 10 + round(4 * x)]),
            {"sectors.shops.open_hours": [9, 10 + round(4 * x)]},
        ),
        "new_service": (policy("new_service", services=["ferry"]), {}),
    }


@pytest.mark.parametrize("kind", equivalents(0))
@settings(max_examples=2)
@given(x=st.sampled_from([0.75, 0.25, 0.5, 1.0]))
def test_a_policy_gives_the_result_of_its_setting(town, play, kind, x):
    as_policy, as_setting = (play(town(SMALL | change)) for change in equivalents(x)[kind])
    as_policy.assert_same(as_setting, but=["charges"])


def test_shorter_driver_hours_reach_the_choice_of_mode(town, play):
    roomy = SMALL | {"services.ferry.capacity_t": 1000, "shippers.customers": 60}
    limit = policy("driver_hours", driving_h=3, rest_h=14)
    before, after = (play(town(roomy | change)).summary["by_mode"]["ship"] for change in ({}, limit))
    assert after["share"] > 1.1 * before["share"]
