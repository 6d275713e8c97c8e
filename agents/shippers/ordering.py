"""The shippers' day: customers run out of stock and order; each order gets a mode and a lot."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from agents.offers.market import Market
from agents.offers.modes import holding_cost
from agents.shippers.mode_choice import ModeChoice
from agents.state.columns import CHUNK, Table, stack
from agents.state.deciders import Deciders
from agents.state.population import Population
from agents.state.streams import Streams, subkeys
from scenarios.scenario import Scenario

_MOST_ORDERS_A_DAY = 100  # from one customer; the last takes all that is still needed
_BASKET = 10_000  # customers at most, whose lots show how quotes have moved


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
        self._settings, self._population, self._streams = scenario.settings, population, streams
        self._choice = ModeChoice(scenario, population, market, streams, deciders)
        self.modes: list[str] = self._choice.modes

        commodities = self._settings.commodities
        self._commodity = pd.CategoricalDtype(list(commodities))
        self._value_per_kg = np.array([c.value_per_kg for c in commodities.values()])
        self._holding_cost = holding_cost(scenario, self._value_per_kg)
        in_stores = np.array([c.kg_per_store_visit is not None for c in commodities.values()], dtype=bool)
        self._is_store = in_stores[population.shippers.commodity[population.customers.shipper]]

    def start_in_steady_state(self) -> Table:
        """Set every stock as if its customer had been ordering for ever, and return the orders last placed.

        A uniform part of each of those lots is left in stock.
        """
        customers = self._population.customers
        orders = self._orders(self._choice.last_orders, np.arange(len(customers.key)), customers.key)
        customers.stock_kg = orders["weight_kg"] * self._streams.uniform("first stock", customers.key)
        self._basket = np.arange(0, len(customers.key), 1 + len(customers.key) // _BASKET)
        self._basket_kg = self._basket_lots()
        return orders

    def place_orders(self, day: int, footfall: np.ndarray) -> Table:
        """Use up a day's stock, and order until every customer has some again. Adds `ready_h`, and
        `delay_per_h`, what it costs the customer if the order is held back."""
        calendar, customers = self._settings.calendar, self._population.customers
        in_store = footfall[self._population.sites.zone[customers.site]]
        activity = np.where(self._is_store, in_store, calendar.freight_activity[calendar.behaves_as(day)])
        self._follow_lots()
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
        rules, value_per_kg = self._settings.shippers, self._value_per_kg[self._population.shippers.commodity]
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

    def _follow_lots(self) -> None:
        """Keep each commodity's stocks in proportion to its lots, as quotes move these.

        Or else smaller lots would come as seldom as the large ones did, and the tonnes fall short of the
        demand until every customer had used up its old stock, which takes some of them months.
        """
        customers, count = self._population.customers, len(self._value_per_kg)
        before_kg, self._basket_kg = self._basket_kg, self._basket_lots()
        commodity = self._population.shippers.commodity[customers.shipper]
        flow, of_basket = customers.flow_kg_day[self._basket], commodity[self._basket]
        change = np.bincount(of_basket, flow * np.log(self._basket_kg / before_kg), count)
        customers.stock_kg *= np.exp(change / np.maximum(np.bincount(of_basket, flow, count), 1e-300))[
            commodity
        ]

    def _basket_lots(self) -> np.ndarray:
        basket = self._basket
        return self._choice.truck_lots(basket, self._population.customers.key[basket], self.goods(basket))

    def _order(self, customer: np.ndarray) -> Table:
        customers = self._population.customers
        # Keyed by the order's number, not its day, so that an order shifted by a day keeps its draws.
        keys = subkeys(customers.key[customer], customers.orders[customer])
        return self._orders(self._choice.next_orders, customer, keys)

    def _orders(self, choose: Callable[..., Table], customer: np.ndarray, keys: np.ndarray) -> Table:
        parts = [slice(first, first + CHUNK) for first in range(0, max(len(keys), 1), CHUNK)]
        chosen = stack([choose(customer[rows], keys[rows], self.goods(customer[rows])) for rows in parts])
        return {"customer": customer, "key": keys} | self._population.ends(customer) | chosen

    def goods(self, customer: np.ndarray) -> dict[str, Any]:
        """What kernels may read of each customer's goods. `commodity` compares like text."""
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
