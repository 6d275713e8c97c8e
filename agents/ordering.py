"""The shippers' day: customers run out of stock and order; each order gets a mode, a lot and an operation."""

import numpy as np

from agents.columns import Table, stack, take
from agents.expectations import Expectations, is_own
from agents.modes import TRUCK, Offers, offers
from agents.population import Population
from agents.shipper import Shipper
from agents.streams import Streams, subkeys
from calibration.kernels import Logit, ModeLot, Random
from scenarios.scenario import Scenario
from scenarios.settings import OPERATIONS

NONE = -1  # as a mode, an operation or a line
_STEADY_STATE_STEPS = 32
_MOST_ORDERS_A_DAY = 100  # from one customer; the last takes all that is still needed


class Ordering:
    """Orders are tables; `_as_orders` lists their columns."""

    def __init__(
        self,
        scenario: Scenario,
        population: Population,
        expectations: Expectations,
        streams: Streams,
        agent: type[Shipper],
    ) -> None:
        self._settings, self._population, self._expectations = scenario.settings, population, expectations
        self._streams, self._agent = streams, agent
        self._mode_lot = ModeLot(scenario.kernels["mode_lot"])
        self._operation = Logit(scenario.kernels["operation"])
        self.modes: list[str] = list(self._mode_lot.alternatives)
        self._truck = self.modes.index(TRUCK) if TRUCK in self.modes else len(self.modes)

        commodities = self._settings.commodities
        self._commodity = np.array(list(commodities), dtype=object)
        self._value_per_kg = np.array([c.value_per_kg for c in commodities.values()])
        in_stores = np.array([c.kg_per_store_visit is not None for c in commodities.values()], dtype=bool)
        self._is_store = in_stores[population.shippers.commodity[population.customers.shipper]]

    def start_in_steady_state(self) -> Table:
        """Set every stock as if its customer had been ordering for ever, and return the orders last placed.

        At a random moment a customer is more likely to be using up a large lot than a small one. Those
        size-weighted lots are drawn by Metropolis steps, and a uniform part of each is left in stock.
        """
        customers = self._population.customers
        everyone = np.arange(len(customers.key))
        offered = self._offers(everyone)
        draw = self._mode_lot.sampler(self._goods(everyone) | offered.columns, offered.available)

        def propose(step: int) -> tuple[np.ndarray, np.ndarray]:
            mode, lot_kg = draw(self._streams.for_kernel("first lot", customers.key, step))
            return mode, self._limit(everyone, mode, lot_kg)

        mode, lot_kg = propose(0)
        for step in range(1, _STEADY_STATE_STEPS):
            other_mode, other_kg = propose(step)
            accept = self._streams.uniform("first lot", customers.key, step) * lot_kg < other_kg
            mode, lot_kg = np.where(accept, other_mode, mode), np.where(accept, other_kg, lot_kg)
        customers.stock_kg = lot_kg * self._streams.uniform("first stock", customers.key)
        return self._as_orders(everyone, customers.key, offered, mode, lot_kg)

    def place_orders(self, day: int, footfall: np.ndarray) -> Table:
        """Use up a day's stock, and order until every customer has some again. Adds `ready_h`."""
        calendar, customers = self._settings.calendar, self._population.customers
        in_store = footfall[self._population.sites.zone[customers.site]]
        activity = np.where(self._is_store, in_store, calendar.freight_activity[calendar.behaves_as(day)])
        customers.stock_kg -= customers.flow_kg_day * activity

        rounds: list[Table] = []
        short = np.flatnonzero(customers.stock_kg < 0)
        while short.size or not rounds:
            orders = self._order(short)
            if len(rounds) == _MOST_ORDERS_A_DAY - 1:
                orders["weight_kg"] = np.maximum(orders["weight_kg"], -customers.stock_kg[short])
            customers.stock_kg[short] += orders["weight_kg"]
            customers.orders[short] += 1
            rounds.append(orders)
            short = short[customers.stock_kg[short] < 0]

        orders = stack(rounds)
        first_h, last_h = self._settings.shippers.ready_hours
        clock_h = first_h + (last_h - first_h) * self._streams.uniform("ready", orders["key"])
        return orders | {"ready_h": 24 * (day - 1) + clock_h}

    def choose_operations(self, orders: Table, owning: np.ndarray, habit: float) -> Table:
        """Add `operation`, and the `expected_cost`, `expected_h` and `vehicle_type` that go with it.

        `owning` says, by owner and vehicle type, who has a truck to use on own account. With probability
        `habit` a shipment is decided by its shipper's standing tastes rather than fresh ones. Each choice
        keeps the kernel's probabilities, but a shipper's goods tend to go the same way and can share a truck.
        """
        rows = np.flatnonzero(orders["mode"] == self._truck)
        road = take(orders, rows)
        quotes = {name: self._expectations.quote(name, road) for name in OPERATIONS}
        table = self._goods(road["customer"]) | {name: road[name] for name in ("weight_kg", "distance_km")}
        table |= {f"cost_{name}": quote.cost for name, quote in quotes.items()}
        names = self._operation.alternatives
        available = {name: self._may_use(name, road, owning) for name in names}
        chosen = self._agent.choose_operation(self._operation, table, available, self._tastes(road, habit))
        chosen = _checked(chosen, names, available, "choose_operation")

        count = len(orders["key"])
        added = {name: np.full(count, NONE) for name in ("operation", "vehicle_type")}
        added |= {name: np.full(count, np.nan) for name in ("expected_cost", "expected_h")}
        for position, name in enumerate(names):
            these, quote = chosen == position, quotes[name]
            added["operation"][rows[these]] = OPERATIONS.index(name)
            added["expected_cost"][rows[these]] = quote.cost[these]
            added["expected_h"][rows[these]] = quote.hours[these]
            added["vehicle_type"][rows[these]] = quote.vehicle_type[these]
        return orders | added

    def _order(self, customer: np.ndarray) -> Table:
        customers = self._population.customers
        # Keyed by the order's number, not its day, so that an order shifted by a day keeps its draws.
        keys = subkeys(customers.key[customer], customers.orders[customer])
        offered = self._offers(customer)
        table, random = (
            self._goods(customer) | offered.columns,
            self._streams.for_kernel("mode and lot", keys),
        )
        mode, lot_kg = self._agent.choose_mode_and_lot(self._mode_lot, table, offered.available, random)
        mode = _checked(mode, self.modes, offered.available, "choose_mode_and_lot")
        return self._as_orders(customer, keys, offered, mode, self._limit(customer, mode, lot_kg))

    def _limit(self, customer: np.ndarray, mode: np.ndarray, lot_kg: np.ndarray) -> np.ndarray:
        """A customer that no mode reaches has no lot size, so it asks for a weekday's needs."""
        needs_kg = self._population.customers.flow_kg_day[customer]
        return np.clip(np.where(mode == NONE, needs_kg, lot_kg), *self._settings.shippers.lot_range_kg)

    def _as_orders(
        self, customer: np.ndarray, keys: np.ndarray, offered: Offers, mode: np.ndarray, lot_kg: np.ndarray
    ) -> Table:
        return {
            "customer": customer,
            "shipper": self._population.customers.shipper[customer],
            "key": keys,
            "mode": mode,
            "line": np.select([mode == k for k in range(len(self.modes))], list(offered.line.values()), NONE),
            "weight_kg": lot_kg,
            "distance_km": offered.columns["distance_km"],
            "driving_h": offered.driving_h,
        }

    def _offers(self, customer: np.ndarray) -> Offers:
        population = self._population
        origin = population.shippers.site[population.customers.shipper[customer]]
        return offers(self._settings, population, self.modes, origin, population.customers.site[customer])

    def _goods(self, customer: np.ndarray) -> Table:
        population = self._population
        shipper = population.customers.shipper[customer]
        commodity = population.shippers.commodity[shipper]
        return {
            "shipper_id": population.owner(shipper) + 1,
            "flow_kg_day": population.customers.flow_kg_day[customer],
            "employees": population.shippers.employees[shipper],
            "commodity": self._commodity[commodity],
            "value_per_kg": self._value_per_kg[commodity],
        }

    def _may_use(self, name: str, road: Table, owning: np.ndarray) -> np.ndarray:
        population, operation = self._population, getattr(self._settings.operations, name)
        shipper = road["shipper"]
        allowed = np.ones(len(shipper), bool)
        for limit, column in ((operation.max_lot_kg, "weight_kg"), (operation.max_km, "distance_km")):
            if limit is not None:
                allowed &= road[column] <= limit
        if is_own(name):
            allowed &= owning[population.owner(shipper)][:, self._settings.vehicle_types(operation)].any(
                axis=1
            )
        if name == "network":
            allowed &= population.terminal(shipper, population.shippers.site[shipper]) >= 0
            allowed &= population.terminal(shipper, population.customers.site[road["customer"]]) >= 0
        return allowed

    def _tastes(self, road: Table, habit: float) -> Random:
        standing = self._streams.uniform("habit", road["key"]) < habit
        keys = np.where(standing, self._population.shippers.key[road["shipper"]], road["key"])
        return self._streams.for_kernel("operation", keys)


def _checked(chosen: np.ndarray, names: list[str], available: Table, decision: str) -> np.ndarray:
    """A subclass's choice must be one that can be carried out."""
    chosen = np.asarray(chosen, np.int64)
    for position, name in enumerate(names):
        if wrong := int(((chosen == position) & ~available[name]).sum()):
            raise ValueError(f"{decision} chose '{name}' for {wrong} orders for which it is not available")
    return chosen
