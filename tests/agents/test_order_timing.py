"""Customers order their demand at every length of haul, and on days that a policy mostly leaves alone."""

from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import scenarios
import sim
from agents import Shipper
from agents.shippers.lot_index import LotIndex
from agents.shippers.order_calendar import OrderCalendar
from agents.state.population import Customers
from agents.state.streams import Streams

FREIGHT_ONLY = {"households.online_scale": 0, "commodities.groceries.kg_per_store_visit": 0}


@pytest.fixture(scope="module")
def town(town_file, own_kernels):
    return lambda overrides: scenarios.load(town_file, overrides=own_kernels | FREIGHT_ONLY | overrides)


def ordered_over_demand(scenario, days, agents=()):
    """The kg ordered on some working days over those needed, for hauls under and over 200 km."""
    model = sim.FreightModel(scenario, agents=agents)
    population = model._simulation.population
    customers = population.customers
    haul_km = population.sites.trips(population.shippers.site[customers.shipper], customers.site)[0]
    has_road = np.isfinite(haul_km)
    needed_kg = np.bincount(haul_km[has_road] > 200, customers.flow_kg_day[has_road]) * len(days)
    ordered_kg = np.zeros(2)
    while model.running:
        model.step()
        rows = model.today["shipments"]
        rows = rows[rows.day.isin(days) & (rows.origin_zone != "isle") & (rows.destination_zone != "isle")]
        ordered_kg += np.bincount(rows.distance_km > 200, rows.weight_kg, 2)
    return ordered_kg / needed_kg


def test_stocks_follow_the_lots_of_their_own_length_of_haul(town):
    population = sim.FreightModel(town({}))._simulation.population
    haul = np.where(np.arange(len(population.customers.key)) % 3, 0.3, 5.0)
    growth = np.ones(len(haul))
    index = LotIndex(population, haul, lambda customer, keys: 50 * growth[customer])
    growth[haul > 1] = 1.4
    assert index.update() == approx(growth)
    assert index.update() == approx(1)


@given(st.floats(5000, 20_000), st.floats(0.2, 5))
@settings(max_examples=5)
def test_the_calendar_orders_demand_on_the_very_day_that_lots_change(first_kg, growth):
    count = 250
    keys = np.arange(count, dtype=np.uint64)
    flow_kg_day = np.full(count, 10_000.0)
    customers = Customers(keys, np.zeros(count, int), keys, flow_kg_day, np.zeros(count), np.zeros(count))
    shippers = SimpleNamespace(expansion=np.ones(1), commodity=np.zeros(1, int))
    population = SimpleNamespace(customers=customers, shippers=shippers)
    lot_kg = np.zeros(count)

    def trial_lots(customer, keys):
        return np.broadcast_to(lot_kg[customer, None], keys.shape)

    calendar = OrderCalendar(population, np.full(count, 2.0), trial_lots, Streams(1, 1))
    for today_kg in (first_kg, first_kg * growth):
        lot_kg[:] = today_kg
        calendar.begin_day()
        orders = np.ceil((flow_kg_day - customers.stock_kg) / today_kg)
        # Each customer's count is its mean rounded up or down, so its variance is at most a quarter.
        assert orders.mean() == approx(10_000 / today_kg, abs=4 * 0.5 / np.sqrt(count))


def test_with_room_on_the_ferry_nobody_leaves_the_calendar(town):
    model = sim.FreightModel(town({"services.ferry.capacity_t": 9000}))
    calendar = model._simulation.ordering._calendar
    members = calendar.members.copy()
    while model.running:
        model.step()
    assert len(members) > 10
    assert list(calendar.members) == list(members)


def test_lots_of_a_users_own_class_still_add_up_to_demand(town):
    class Quarters(Shipper):
        @classmethod
        def choose_mode_and_lot(cls, kernel, orders, available, random):
            mode, lot_kg = kernel.draw(orders, random, available)
            return mode, lot_kg / 4

    keys = {"days": 21, "warmup_days": 7, "calendar.freight_activity": [1] * 7, "shippers.customers": 3}
    assert list(ordered_over_demand(town(keys), range(1, 22), [Quarters])) == approx([1, 1], abs=0.1)


def test_a_policy_leaves_most_long_hauls_on_their_days(town):
    keys = {"days": 5, "warmup_days": 14, "services.ferry.capacity_t": 900}
    price = {"policies.carbon": {"kind": "carbon_price", "per_t": 5000}}
    base, policy = (sim.run(town(keys | more)).shipments.query("distance_km > 200") for more in ({}, price))
    shared = base.merge(policy, on=["order_key", "day"])
    assert len(base) > 30
    assert len(shared) > 0.8 * len(base)


def test_a_far_customer_orders_at_even_intervals(town):
    """Chance alone would give a week's orders a variance equal to their mean."""
    scenario = town({"days": 28, "calendar.freight_activity": [1] * 7, "services.ferry.capacity_t": 900})
    far = sim.run(scenario).shipments.query("distance_km > 200")
    weekly = far.groupby([far.shipper_id, (far.day - 1) // 7]).size().unstack(fill_value=0)
    assert weekly.var(axis=1).sum() < 0.6 * weekly.mean(axis=1).sum()
