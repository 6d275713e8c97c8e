"""The agents' draws, as the simulation makes them, against their kernels' probabilities."""

import numpy as np
import pytest
from pytest import approx

import scenarios
import sim
from agents import Household, Shipper

BIG_TOWN = {"shippers.customers": 600, "days": 7, "households.online_scale": 0}


@pytest.fixture(scope="module")
def town(town_file, own_kernels):
    return lambda overrides: scenarios.load(town_file, overrides=own_kernels | overrides)


def assert_shares(chosen, probabilities, groups=1):
    """Within four standard errors. `groups` widens them for draws that come in correlated groups."""
    drawn = np.array([(chosen == k).sum() for k in range(probabilities.shape[1])])
    error = np.sqrt(groups * (probabilities * (1 - probabilities)).sum(axis=0))
    assert (np.abs(drawn - probabilities.sum(axis=0)) <= 4 * error + 1e-6).all()


def spy_on_shippers(scenario):
    seen = {"mode": [], "operation": []}

    class Spy(Shipper):
        @classmethod
        def choose_mode_and_lot(cls, kernel, orders, available, random):
            mode, lot_kg = super().choose_mode_and_lot(kernel, orders, available, random)
            seen["mode"].append((mode, kernel.predict(orders, available)))
            return mode, lot_kg

        @classmethod
        def choose_operation(cls, kernel, orders, available, random):
            operation = super().choose_operation(kernel, orders, available, random)
            seen["operation"].append((operation, kernel.predict(orders, available)))
            return operation

    model = sim.FreightModel(scenario, agents=[Spy])
    seen["operation"].clear()  # the trial choices that size the fleets
    model.run_model()
    return {name: [np.concatenate(part) for part in zip(*draws, strict=True)] for name, draws in seen.items()}


def test_modes_and_operations_are_drawn_with_the_kernels_probabilities(town):
    fresh = {"shippers.habit": 0, "days": 4}
    seen = spy_on_shippers(town(BIG_TOWN | fresh))
    assert (seen["mode"][0] == 1).sum() > 50
    assert len(set(seen["operation"][0])) == 7
    assert_shares(*seen["mode"])
    assert_shares(*seen["operation"])


def test_habit_keeps_the_probabilities(town):
    many = {"sectors.makers.establishments": "100 * makers", "shippers.own_truck_shipments": 1000, "days": 2}
    seen = spy_on_shippers(town(many | {"commodities.goods.tonnes_per_day": 500, "shippers.habit": 0.8}))
    assert_shares(*seen["operation"], groups=4)


@pytest.fixture(scope="module")
def shopping_week(town):
    seen = {}

    class Spy(Household):
        @classmethod
        def choose_shopping_days(cls, saturday, sunday, persons, random):
            plan = super().choose_shopping_days(saturday, sunday, persons, random)
            if persons.model.day <= 7:
                seen.update(plan=plan, saturday=saturday.predict(persons), sunday=sunday.predict(persons))
            return plan

    quiet = {
        "days": 7,
        "households.households": "8 * households",
        "households.population": "8 * population",
        "commodities.goods.tonnes_per_day": 0,
        "commodities.groceries.kg_per_store_visit": 0,
        "households.online_substitution": 0,
        "households.online_scale": 0.5,
    }
    # The two kernels must have one weekday equation for the Sunday table to apply cell by cell.
    quiet |= {f"kernels.shopping_{day}": f"kernels/shopping_{day}.toml" for day in ("saturday", "sunday")}
    results = sim.run(town(quiet), agents=[Spy])
    return seen, results.table("shopping").groupby("day").sum(numeric_only=True)


def test_weekday_and_weekend_shopping_are_drawn_jointly(shopping_week):
    seen, _ = shopping_week
    weekdays, saturday, sunday = seen["plan"]
    assert_shares(2 * weekdays + saturday, seen["saturday"].reshape(-1, 12))
    assert_shares(2 * weekdays + sunday, seen["sunday"].reshape(-1, 12))


def test_the_weeks_plan_is_carried_out(shopping_week):
    seen, days = shopping_week
    weekdays, saturday, sunday = (part.sum() for part in seen["plan"])
    assert (days.store_visits.loc[:5].sum(), *days.store_visits.loc[6:]) == (weekdays, saturday, sunday)
    assert list(days.store_visits.loc[:5]) == approx([weekdays / 5] * 5, rel=0.06)
    assert days.online_orders.sum() / days.adults.sum() == approx(0.12 * 0.5, rel=0.06)


def test_day_one_has_no_burst_and_tonnes_are_the_demand(town):
    steady = {"days": 4, "shippers.customer_spread": 0, "kernels.mode_lot.parameters.sigma_truck": 0.9}
    goods = sim.run(town(BIG_TOWN | steady)).shipments.query("commodity == 'goods'")
    assert list(goods.groupby("day").weight_kg.sum() / 1000) == approx([120] * 4, rel=0.1)
    assert goods.weight_kg.sum() / 1000 == approx(480, rel=0.04)


def test_stores_restock_what_shoppers_buy(town):
    results = sim.run(town(BIG_TOWN | {"commodities.goods.tonnes_per_day": 0}))
    assert results.totals["tonnes"] == approx(results.totals["store_visits"] * 20 / 1000, rel=0.05)


def test_bigger_lots_mean_fewer_orders_and_the_same_tonnes(town):
    deaf = BIG_TOWN | {"kernels.mode_lot.parameters.lot_eoq": 0}  # to the cost, which the lots change
    runs = [sim.run(town(deaf | {"days": 3, "kernels.mode_lot.parameters.lot_const": c})) for c in (3.6, 4.3)]
    small, big = (run.shipments.query("commodity == 'goods' and mode != 'none'") for run in runs)
    assert len(big) / len(small) == approx(np.exp(-0.7), rel=0.1)
    assert big.weight_kg.sum() == approx(small.weight_kg.sum(), rel=0.1)
