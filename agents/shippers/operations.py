"""Each road shipment draws its operation and truck size from today's quotes."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from agents.offers.lines import NONE
from agents.offers.market import Market
from agents.shippers.mode_choice import checked
from agents.shippers.ordering import Ordering
from agents.shippers.tastes import with_lasting_tastes
from agents.state.columns import CHUNK, Table, groups, stack, take
from agents.state.deciders import Deciders
from agents.state.population import Population
from agents.state.streams import Streams
from calibration.kernels import Logit, Random
from scenarios.policies.rules import FOR_HIRE, OWN_ACCOUNT
from scenarios.scenario import Scenario
from scenarios.settings.logistics import DRAYAGE, OPERATIONS, OWN_OPERATIONS

_NO_QUOTE = 1e9  # what a kernel reads as the cost of an operation that is not available


class OwnTrucks(NamedTuple):
    """The trucks that shippers have."""

    by_type: np.ndarray  # by owner and vehicle type
    by_operation: Table  # for each operation on own account: by owner, whether it has a truck for it


class OperationChoice:
    def __init__(
        self,
        scenario: Scenario,
        population: Population,
        ordering: Ordering,
        market: Market,
        streams: Streams,
        deciders: Deciders,
    ) -> None:
        self._settings = scenario.settings
        self._population = population
        self._ordering = ordering
        self._market = market
        self._streams = streams
        self._deciders = deciders
        self._kernel = Logit(scenario.kernels["operation"])

    def choose(self, orders: Table, owning: np.ndarray, habit: float) -> Table:
        """Add `operation`, and the `expected_cost` that goes with it or with the order's line.

        `owning` says, by owner and vehicle type, who has a truck to use on own account. With probability
        `habit` a shipment is decided by its shipper's standing errors rather than fresh ones. Each choice
        keeps the kernel's probabilities, but a shipper's goods tend to go the same way and can share a truck.
        A kernel whose tastes were fitted on a panel says itself how far they do, and `habit` is not used.
        """
        has_truck = self.has_truck(owning)
        firsts = range(0, max(len(orders["key"]), 1), CHUNK)
        parts = (self.choose_among(take(orders, slice(k, k + CHUNK)), has_truck, habit) for k in firsts)
        return orders | stack(
            [{name: part[name] for name in ("operation", "expected_cost")} for part in parts]
        )

    def has_truck(self, owning: np.ndarray) -> OwnTrucks:
        """See which operations on own account each owner has a truck for."""
        tours = {name: getattr(self._settings.operations, name) for name in OWN_OPERATIONS}
        by_operation = {
            name: np.asarray(owning[:, self._settings.usable_types(t)].any(axis=1))
            for name, t in tours.items()
        }
        return OwnTrucks(owning, by_operation)

    def choose_among(self, orders: Table, has_truck: OwnTrucks, habit: float) -> Table:
        rows = np.flatnonzero(orders["road"] != NONE)
        names = self._kernel.alternatives
        road = take(orders, rows)
        quoted = {name: self._cost(name, road, has_truck) for name in names}
        table = self._ordering.goods(road["customer"]) | {n: road[n] for n in ("weight_kg", "distance_km")}
        for name in OPERATIONS:
            cost = quoted[name] if name in quoted else self._cost(name, road, has_truck)
            table[f"cost_{name}"] = np.clip(cost, 1e-9, _NO_QUOTE)
        possible = {name: np.isfinite(quoted[name]) for name in names}
        meant = {
            name: possible[name] & (road["road"] != (FOR_HIRE if name in OWN_OPERATIONS else OWN_ACCOUNT))
            for name in names
        }
        # A shipper whose mode is own account, but who has no truck for the load, hires one; and the reverse.
        at_a_loss = ~np.any(list(meant.values()), axis=0)
        available = {name: meant[name] | (at_a_loss & possible[name]) for name in names}
        chosen = self._deciders.decide(
            "choose_operation", road["shipper"], self._kernel, table, available, self._random(road, habit)
        )
        chosen = checked(chosen, names, available, "choose_operation")

        operation = np.full(len(orders["key"]), NONE, np.int8)
        expected_cost = np.full(len(orders["key"]), np.nan)
        for position, name in enumerate(names):
            these = chosen == position
            operation[rows[these]], expected_cost[rows[these]] = OPERATIONS.index(name), quoted[name][these]
        if (shipped := np.flatnonzero(orders["line"] != NONE)).size:
            quote = self._market.quote(DRAYAGE, take(orders, shipped))
            expected_cost[shipped] = quote.cost(orders["weight_kg"][shipped])
        return orders | {"operation": operation, "expected_cost": expected_cost}

    def _cost(self, name: str, road: Table, has_truck: OwnTrucks) -> np.ndarray:
        if name not in has_truck.by_operation:
            return self._market.quote(name, road).cost(road["weight_kg"])
        owner = self._population.owner(road["shipper"])
        rows = np.flatnonzero(has_truck.by_operation[name][owner])
        cargo = self._market.cargo
        if cargo.has_kinds:
            rows = rows[cargo.can_carry(name, take(road, rows), has_truck.by_type[owner[rows]])]
        cost = np.full(len(owner), np.inf)
        cost[rows] = self._market.quote(name, take(road, rows)).cost(road["weight_kg"][rows])
        return cost

    def _random(self, road: Table, habit: float) -> Random:
        """The kernel's random numbers. A shipment that goes by habit has its shipper's errors."""
        if self._kernel.file.measures_loyalty:
            habit = 0.0
        shipper_keys = self._population.shippers.key[road["shipper"]]
        by_habit = self._streams.uniform("habit", road["key"]) < habit
        keys = np.where(by_habit, shipper_keys, road["key"])
        return with_lasting_tastes(self._streams, "operation", keys, shipper_keys)


def by_operation(orders: Table) -> Iterator[tuple[str, np.ndarray]]:
    """The rows of each operation that was chosen, and those that go by ship or train."""
    way = np.where(orders["line"] != NONE, len(OPERATIONS), orders["operation"])
    return (((*OPERATIONS, DRAYAGE)[k], rows) for k, rows in groups(way) if k != NONE)
