"""Each road shipment draws its operation and truck size from the costs expected today."""

import numpy as np

from agents.offers.expectations import Expectations, is_own
from agents.offers.lines import NONE
from agents.shippers.mode_choice import checked
from agents.shippers.ordering import Ordering
from agents.shippers.shipper import Shipper
from agents.state.columns import Table, take
from agents.state.population import Population
from agents.state.streams import Streams
from calibration.kernels import Logit, Random
from scenarios.policies.rules import FOR_HIRE, OWN_ACCOUNT
from scenarios.scenario import Scenario
from scenarios.settings.logistics import OPERATIONS


class OperationChoice:
    def __init__(
        self,
        scenario: Scenario,
        population: Population,
        ordering: Ordering,
        expectations: Expectations,
        streams: Streams,
        agent: type[Shipper],
    ) -> None:
        self._settings, self._population, self._ordering = scenario.settings, population, ordering
        self._expectations, self._streams, self._agent = expectations, streams, agent
        self._kernel = Logit(scenario.kernels["operation"])

    def choose(self, orders: Table, owning: np.ndarray, habit: float) -> Table:
        """Add `operation`, and the `expected_cost`, `expected_h` and `vehicle_type` that go with it.

        `owning` says, by owner and vehicle type, who has a truck to use on own account. With probability
        `habit` a shipment is decided by its shipper's standing tastes rather than fresh ones. Each choice
        keeps the kernel's probabilities, but a shipper's goods tend to go the same way and can share a truck.
        """
        rows = np.flatnonzero(orders["road"] != NONE)
        road = take(orders, rows)
        road |= self.zones(road)
        quotes = {name: self._expectations.quote(name, road) for name in OPERATIONS}
        table = self._ordering.goods(road["customer"]) | {
            name: road[name] for name in ("weight_kg", "distance_km")
        }
        table |= {f"cost_{name}": quote.cost for name, quote in quotes.items()}
        names = self._kernel.alternatives
        possible = {name: self._may_use(name, road, owning) for name in names}
        meant = {
            name: possible[name] & (road["road"] != (FOR_HIRE if is_own(name) else OWN_ACCOUNT))
            for name in names
        }
        # A shipper whose mode is own account, but who has no truck for the load, hires one; and the reverse.
        at_a_loss = ~np.any(list(meant.values()), axis=0)
        available = {name: meant[name] | (at_a_loss & possible[name]) for name in names}
        chosen = self._agent.choose_operation(self._kernel, table, available, self._tastes(road, habit))
        chosen = checked(chosen, names, available, "choose_operation")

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

    def zones(self, orders: Table) -> Table:
        population, zone = self._population, self._population.sites.zone
        return {
            "origin_zone": zone[population.shippers.site[orders["shipper"]]],
            "destination_zone": zone[population.customers.site[orders["customer"]]],
        }

    def _may_use(self, name: str, road: Table, owning: np.ndarray) -> np.ndarray:
        population, operation = self._population, getattr(self._settings.operations, name)
        shipper = road["shipper"]
        allowed = np.ones(len(shipper), bool)
        for limit, column in ((operation.max_lot_kg, "weight_kg"), (operation.max_km, "distance_km")):
            if limit is not None:
                allowed &= road[column] <= limit
        if is_own(name):
            allowed &= (owning[:, self._settings.usable_types(operation)].sum(axis=1) > 0)[
                population.owner(shipper)
            ]
        if name == "network":
            allowed &= population.terminal(shipper, population.shippers.site[shipper]) >= 0
            allowed &= population.terminal(shipper, population.customers.site[road["customer"]]) >= 0
        return allowed

    def _tastes(self, road: Table, habit: float) -> Random:
        standing = self._streams.uniform("habit", road["key"]) < habit
        keys = np.where(standing, self._population.shippers.key[road["shipper"]], road["key"])
        return self._streams.for_kernel("operation", keys)
