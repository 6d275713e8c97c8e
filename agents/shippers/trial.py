"""A trial of the agents' choices on each customer's last order, from which fleets are sized and reviewed."""

from collections.abc import Iterator

import numpy as np

from agents.carriers.ownership import Ownership
from agents.offers.market import Market
from agents.shippers.operations import OperationChoice, by_operation
from agents.state.columns import CHUNK, Table, slices, take
from agents.state.population import Population
from scenarios.settings.logistics import OPERATIONS, OWN_OPERATIONS, PARCEL

_KEPT = ("key", "weight_kg", "road", "line", "expressway", "distance_km")


class Trial:
    def __init__(
        self,
        population: Population,
        market: Market,
        choice: OperationChoice,
        ownership: Ownership,
        last_orders: Table,
    ) -> None:
        self._population, self._market, self._choice, self._ownership = population, market, choice, ownership
        self._orders, self._rules = {name: last_orders[name] for name in _KEPT}, market.settings.shippers

    def worth_owning(self) -> np.ndarray:
        """By owner and family: whether a shipper's standing tastes would use a truck enough to pay for it."""
        ownership, market = self._ownership, self._market
        market.expectations.choose_from[:] = ownership.first_choice
        uses = np.zeros(ownership.owned.shape, np.float32)
        for chosen in self._choices(np.ones(uses.shape, bool), habit=1.0):
            own = np.isin(chosen["operation"], [OPERATIONS.index(name) for name in OWN_OPERATIONS])
            for owner, vehicle_type, _, per_day in self._work(take(chosen, np.flatnonzero(own))):
                np.add.at(uses, (owner, vehicle_type), per_day.astype(np.float32))
        owner, kind = np.nonzero(
            (uses > 0) & (uses >= self._rules.own_truck_shipments * ownership.cost_of_keeping())
        )
        wanted = np.zeros(uses.shape, bool)
        wanted[owner, market.costs.family[kind]] = True
        return wanted

    def hours(self, wanted: np.ndarray) -> np.ndarray:
        """Expected on a weekday for the freight, by owner and vehicle type."""
        hours = np.zeros(wanted.shape)
        for chosen in self._choices(wanted, self._rules.habit):
            for owner, vehicle_type, work_h, per_day in self._work(chosen):
                np.add.at(hours, (owner, vehicle_type), work_h * per_day)
        return hours

    def parcel_hours(self, parcels: Table) -> np.ndarray:
        """The same, for a day's parcels."""
        hours = np.zeros(self._ownership.owned.shape)
        for rows in slices(len(parcels["key"])):
            these = take(parcels, rows) | {"per_day": np.ones(rows.stop - rows.start)}
            for owner, vehicle_type, work_h, _ in self._stages(PARCEL, these):
                np.add.at(hours, (owner, vehicle_type), work_h)
        return hours

    def expected_cost(self) -> float:
        """Of a fixed basket of the orders, for a day. It stops moving once the agents have settled."""
        count = len(self._orders["key"])
        basket = self._complete(slice(0, count, 1 + count // CHUNK))
        chosen = self._choice.choose(basket, self._ownership.owned > 0, self._rules.habit)
        return float(np.nansum(chosen["expected_cost"] * chosen["per_day"]))

    def _complete(self, rows: slice) -> Table:
        orders = take(self._orders, rows) | {"customer": np.arange(rows.start, rows.stop, rows.step)}
        # The lots are drawn in proportion to their size, which makes this an unbiased count.
        per_day = self._population.customers.flow_kg_day[orders["customer"]] / orders["weight_kg"]
        return orders | self._population.ends(orders["customer"]) | {"per_day": per_day}

    def _choices(self, owning: np.ndarray, habit: float) -> Iterator[Table]:
        has_truck = self._choice.has_truck(owning)
        for rows in slices(len(self._orders["key"])):
            yield self._choice.choose_among(self._complete(rows), has_truck, habit)

    def _work(self, chosen: Table) -> Iterator[tuple[np.ndarray, ...]]:
        for operation, rows in by_operation(chosen):
            yield from self._stages(operation, take(chosen, rows))

    def _stages(self, operation: str, orders: Table) -> Iterator[tuple[np.ndarray, ...]]:
        """For each stage: who drives it, in what type, for how long, and how often."""
        for rows, chain in self._market.chains(operation, orders):
            for part, number, rides in self._market.rides(take(orders, rows), chain):
                expected, _ = self._market.expectations.estimate(number, rides)
                yield rides["carrier"], expected.vehicle_type, expected.work_h, orders["per_day"][rows][part]
