"""The shippers' day: customers run out of stock and order; each order gets a mode and a lot."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from agents.offers.market import Market
from agents.offers.modes import holding_cost
from agents.shippers.lot_index import LotIndex
from agents.shippers.lots import lot_terms
from agents.shippers.mode_choice import ModeChoice
from agents.shippers.order_calendar import OrderCalendar
from agents.state.columns import CHUNK, Table, stack, take
from agents.state.deciders import Deciders
from agents.state.population import Population
from agents.state.streams import Streams, subkeys
from scenarios.scenario import Scenario

_NEVER_A_LONG_HAUL = 0.7  # of `long_haul_km`, as the straight line has it. Roads may be longer.
_MOST_ORDERS_A_DAY = 100  # from one customer; the last takes all that is still needed


class Ordering:
    """Orders are tables of `customer`, `key`, what `Population.ends` gives and what `ModeChoice` adds."""

    def __init__(
        self,
        scenario: Scenario,
        population: Population,
        market: Market,
        streams: Streams,
        deciders: Deciders,
    ) -> None:
        self._settings = scenario.settings
        self._population = population
        self._streams = streams
        self._choice = ModeChoice(scenario, population, market, streams, deciders)
        self.modes: list[str] = self._choice.modes

        commodities = self._settings.commodities
        self._commodity = pd.CategoricalDtype(list(commodities))
        self._value_per_kg = np.array([c.value_per_kg for c in commodities.values()])
        self._holding_cost = holding_cost(scenario, self._value_per_kg)
        in_stores = np.array([c.kg_per_store_visit is not None for c in commodities.values()], dtype=bool)
        self._is_store = in_stores[population.shippers.commodity[population.customers.shipper]]
        self._lot_terms = lot_terms(scenario, population, market.cargo, self._of_commodity, streams)

    def start_in_steady_state(self) -> Table:
        """Set every stock as if its customer had been ordering for ever, and return the orders last placed.

        A uniform part of each of those lots is left in stock.
        """
        customers = self._population.customers
        orders = self._orders(self._choice.last_orders, np.arange(len(customers.key)), customers.key)
        customers.stock_kg = orders["weight_kg"] * self._streams.uniform("first stock", customers.key)
        haul = self._hauls()
        self._is_near = haul < _NEVER_A_LONG_HAUL
        self._lot_index = LotIndex(self._population, haul, self._trial_lots)
        self._calendar = OrderCalendar(self._population, haul, self._trial_lots, self._streams)
        return orders

    def place_orders(self, day: int, footfall: np.ndarray) -> Table:
        """Use up a day's stock, and order until every customer has some again. Adds `ready_h`, and
        `delay_per_h`, what it costs the customer if the order is held back."""
        calendar = self._settings.calendar
        customers = self._population.customers
        in_store = footfall[self._population.sites.zone[customers.site]]
        activity = np.where(self._is_store, in_store, calendar.freight_activity[calendar.behaves_as(day)])
        customers.stock_kg *= self._lot_index.update()
        self._calendar.begin_day()
        customers.stock_kg -= customers.flow_kg_day * activity

        orders = self._restock()
        first_h, last_h = self._settings.shippers.ready_hours
        clock_h = first_h + (last_h - first_h) * self._streams.uniform("ready", orders["key"])
        rules = self._settings.shippers
        value_per_kg = self._value_per_kg[self._population.shippers.commodity]
        delay_per_h = (
            rules.delay_per_h
            + rules.delay_rate_per_day / 24 * value_per_kg[orders["shipper"]] * orders["weight_kg"]
        )
        return orders | {"ready_h": 24 * (day - 1) + clock_h, "delay_per_h": delay_per_h}

    def close(self, shipper: int) -> None:
        """Its customers never order again."""
        customers = self._population.customers
        ends = np.array([shipper, shipper + 1], customers.shipper.dtype)  # or the whole column is converted
        customers.stock_kg[slice(*np.searchsorted(customers.shipper, ends))] = np.inf

    def close_short_hauls(self) -> None:
        """Let only those customers order again that may be a long haul away."""
        self._population.customers.stock_kg[self._is_near] = np.inf

    def _restock(self) -> Table:
        """Order in rounds, one order from each customer that is short, until none is."""
        customers = self._population.customers
        rounds: list[Table] = []
        short = np.flatnonzero(customers.stock_kg < 0)
        while short.size or not rounds:
            rank = len(rounds)
            # Keyed by the order's number, not its day, so that an order shifted by a day keeps its draws.
            keys = subkeys(customers.key[short], customers.orders[short])
            orders = self._orders(self._choice.next_orders, short, self._calendar.keys(short, rank, keys))
            if rank == _MOST_ORDERS_A_DAY - 1:
                orders["weight_kg"] = np.maximum(orders["weight_kg"], -customers.stock_kg[short])
            customers.stock_kg[short] += self._calendar.added_to_stock(short, rank, orders["weight_kg"])
            customers.orders[short] += 1
            rounds.append(orders)
            short = short[customers.stock_kg[short] < 0]
        return stack(rounds)

    def _hauls(self) -> np.ndarray:
        """Each customer's distance from its shipper, in multiples of `long_haul_km`.

        It is taken from the straight line, which no policy changes.
        """
        customers = self._population.customers
        xy_km = self._population.sites.xy_km
        origin = self._population.shippers.site[customers.shipper]
        straight_km = np.hypot(*(xy_km[origin] - xy_km[customers.site]).T)
        return np.asarray(straight_km * self._settings.skims.detour / self._settings.carriers.long_haul_km)

    def _trial_lots(self, customer: np.ndarray, keys: np.ndarray) -> np.ndarray:
        return self._choice.trial_lots(customer, keys, self.goods(customer))

    def _orders(self, choose: Callable[..., Table], customer: np.ndarray, keys: np.ndarray) -> Table:
        parts = [slice(first, first + CHUNK) for first in range(0, max(len(keys), 1), CHUNK)]
        chosen = stack([choose(customer[rows], keys[rows], self.goods(customer[rows])) for rows in parts])
        return {"customer": customer, "key": keys} | self._population.ends(customer) | chosen

    def goods(self, customer: np.ndarray) -> dict[str, Any]:
        """What kernels may read of each customer's goods, and what their kind makes of its lots."""
        return self._of_commodity(customer) | take(self._lot_terms, customer)

    def _of_commodity(self, customer: np.ndarray) -> dict[str, Any]:
        """`commodity` compares like text."""
        population = self._population
        shipper = population.customers.shipper[customer].astype(np.int64)
        commodity = population.shippers.commodity[shipper]
        return {
            "shipper_id": population.owner(shipper) + 1,
            "flow_kg_day": population.customers.flow_kg_day[customer],
            "employees": population.shippers.employees[shipper],
            "commodity": pd.Categorical.from_codes(commodity, dtype=self._commodity, validate=False),
            "value_per_kg": self._value_per_kg[commodity],
            "holding_cost": self._holding_cost[commodity],
        }
