"""The shippers' day: customers run out of stock and order; each order gets a mode and a lot."""

import numpy as np

from agents.columns import Table, stack
from agents.costs import Costs
from agents.modes import TRUCK, Offers, offers
from agents.population import Population
from agents.shipper import Shipper
from agents.streams import Streams, subkeys
from calibration.kernels import ModeLot
from scenarios.scenario import Scenario

NONE = -1  # as a mode, an operation or a line
ANY_TRUCK, OWN_ACCOUNT, FOR_HIRE = 0, 1, 2  # as a `road`: which operations the mode leaves open
_STEADY_STATE_STEPS = 32
_MOST_ORDERS_A_DAY = 100  # from one customer; the last takes all that is still needed


class Ordering:
    """Orders are tables; `_as_orders` lists their columns."""

    def __init__(
        self,
        scenario: Scenario,
        population: Population,
        costs: Costs,
        streams: Streams,
        agent: type[Shipper],
    ) -> None:
        self._settings, self._population, self._costs = scenario.settings, population, costs
        self._streams, self._agent = streams, agent
        self._mode_lot = ModeLot(scenario.kernels["mode_lot"])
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
        draw = self._mode_lot.sampler(self.goods(everyone) | offered.columns, offered.available)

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

    def _order(self, customer: np.ndarray) -> Table:
        customers = self._population.customers
        # Keyed by the order's number, not its day, so that an order shifted by a day keeps its draws.
        keys = subkeys(customers.key[customer], customers.orders[customer])
        offered = self._offers(customer)
        table, random = (
            self.goods(customer) | offered.columns,
            self._streams.for_kernel("mode and lot", keys),
        )
        mode, lot_kg = self._agent.choose_mode_and_lot(self._mode_lot, table, offered.available, random)
        mode = checked(mode, self.modes, offered.available, "choose_mode_and_lot")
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
            "road": np.where(mode == self._truck, ANY_TRUCK, NONE),
            "expressway": np.zeros(len(mode), bool),
            "weight_kg": lot_kg,
            "distance_km": offered.columns["distance_km"],
            "driving_h": offered.driving_h,
        }

    def _offers(self, customer: np.ndarray) -> Offers:
        population = self._population
        origin = population.shippers.site[population.customers.shipper[customer]]
        return offers(
            self._settings, population, self._costs, self.modes, origin, population.customers.site[customer]
        )

    def goods(self, customer: np.ndarray) -> Table:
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


def checked(chosen: np.ndarray, names: list[str], available: Table, decision: str) -> np.ndarray:
    """A subclass's choice must be one that can be carried out."""
    chosen = np.asarray(chosen, np.int64)
    for position, name in enumerate(names):
        if wrong := int(((chosen == position) & ~available[name]).sum()):
            raise ValueError(f"{decision} chose '{name}' for {wrong} orders for which it is not available")
    return chosen
