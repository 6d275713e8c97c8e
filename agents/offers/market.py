"""All of today's offers: which of them an order gets, at what quote, and by what chain."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from agents.offers.cargo import Cargo
from agents.offers.costs import Costs
from agents.offers.expectations import Expectations
from agents.offers.lines import Lines
from agents.offers.partnerships import Partnerships
from agents.offers.region import MarketPlaces
from agents.offers.road import Direct, Parcels, ThroughNetwork
from agents.offers.scheduled import Scheduled
from agents.state.columns import Table, take
from agents.state.population import Population
from agents.state.streams import Streams
from scenarios import Offer, Policy, Quote, Rules, Scenario, Stage
from scenarios.policies.in_force import days_of_change, rules_of_day
from scenarios.policies.offers import Orders
from scenarios.settings.logistics import DRAYAGE, OPERATIONS, PARCEL

_WEEK = 7


class Part(NamedTuple):
    """An offer, and the orders as it sees them: from where it gets them to where it leaves them."""

    offer: Offer
    orders: Table


class Market(MarketPlaces):
    """Builds every facility of the run at the start, and opens each on its days."""

    def __init__(self, scenario: Scenario, population: Population, costs: Costs, streams: Streams) -> None:
        super().__init__(scenario, population, streams)
        self.costs = costs
        self._partnerships = Partnerships(scenario, population)
        self.cargo = Cargo(self.settings, population, streams)
        self.scheduled = Scheduled(self, population, costs, Lines(scenario))
        self.usual: dict[str, Offer] = {
            name: Direct(self, population, name, self.cargo, self._partnerships)
            for name in OPERATIONS
            if name != "network"
        }
        self.usual |= {
            "network": ThroughNetwork(self, population, "network", self.cargo),
            PARCEL: Parcels(self),
            DRAYAGE: self.scheduled,
        }
        self._built: list[tuple[Policy, Offer | None]] = []
        for day in sorted({*days_of_change(self.settings), *range(1, _WEEK + 1)}):
            self._build(rules_of_day(self.settings, scenario.zones, day))
        self.charging_sites = self._add_charging_sites()
        self.expectations = Expectations(population, costs, len(scenario.zones))
        self.begin_day(costs.rules)

    def _add_charging_sites(self) -> np.ndarray:
        """Put each public charging site at the centre of its zone, and return their site numbers."""
        listed = (self.settings.charging.public.sites or {}).values()
        return np.array([self.add_sites(*self.zone_centre(site.zone))[0] for site in listed], np.int64)

    def begin_day(self, rules: Rules) -> None:
        self._partnerships.begin_day(rules)
        enacted = [policy for _, policy in rules.enacted(Policy)]
        today = [offer for policy, offer in self._built if offer is not None and policy in enacted]
        self._facilities = [offer for offer in today if offer.operation is None]
        self._rivals = [offer for offer in today if offer.operation is not None]

    def quote(self, operation: str, orders: Table) -> Quote:
        """The cost of a shipment is inf where no offer takes it."""
        count = len(orders["weight_kg"])
        total = Quote(np.full(count, np.inf), np.zeros(count), np.zeros(count))
        for rows, parts in self._ways(operation, orders, self._facilities):
            quotes = [offer.quote(these) for offer, these in parts]
            for column, amounts in zip(total, zip(*quotes, strict=True), strict=True):
                column[rows] = sum(amounts)
        return total

    def chains(self, operation: str, orders: Table) -> Iterator[tuple[np.ndarray, list[Any]]]:
        """The rows that go one way, with its stages."""
        for rows, parts in self._ways(operation, orders, self._facilities):
            yield rows, [stage for offer, these in parts for stage in offer.chain(these)]

    def estimate(self, orders: Orders, chain: Sequence[Any]) -> Quote:
        total = Quote(*np.zeros((3, len(orders["weight_kg"]))))
        for rows, number, rides in self.rides(orders, chain):
            expected, driving_h = self.expectations.estimate(number, rides)
            per_load, per_kg = self.fees(rides["to"]) if self._fees else (0.0, 0.0)
            total.per_shipment[rows] += expected.per_shipment + per_load
            total.per_kg[rows] += expected.per_kg + per_kg
            total.hours[rows] += self.costs.with_rests(self.expectations.types[number].use, driving_h)
        return total

    def rides(self, orders: Orders, chain: Sequence[Any]) -> Iterator[tuple[Any, int, Table]]:
        """For each stage by road: the rows that have it, its type's number, and rides for `Expectations`."""
        at = orders["origin"]
        fast = orders["expressway"] if "expressway" in orders else np.zeros(len(at), bool)
        for stage in chain:
            only = getattr(stage, "only", None)
            if isinstance(stage, Stage):
                holder = stage.carrier if stage.client is None else stage.client
                rides = {"carrier": stage.carrier, "holder": holder, "at": at, "to": stage.to}
                rides |= {"weight_kg": orders["weight_kg"], "expressway": fast}
                rows: Any = slice(None) if only is None else np.flatnonzero(only)
                yield rows, self.expectations.number(stage), take(rides, rows)
            at = stage.to if only is None else np.where(only, stage.to, at)

    @property
    def learns(self) -> bool:
        """Whether any of today's offers wants to see the shipments that close."""
        return any(type(offer).learn is not Offer.learn for offer in (*self._facilities, *self._rivals))

    def learn(self, closed: Table) -> None:
        for offer in (*self._facilities, *self._rivals):
            offer.learn(closed)

    def _build(self, rules: Rules) -> None:
        for inside, policy in rules.enacted(Policy):
            if all(policy != built for built, _ in self._built):
                offer = policy.offer(self, inside)
                if offer is not None and offer.operation not in (None, *OPERATIONS, PARCEL):
                    raise ValueError(
                        f"{type(offer).__name__}.operation = '{offer.operation}' is no operation"
                    )
                self._built.append((policy, offer))

    def _ways(
        self, operation: str, orders: Table, facilities: list[Offer]
    ) -> Iterator[tuple[np.ndarray, list[Part]]]:
        """Each facility in turn takes its orders. What brings them to its entrance is found in the same
        way."""
        left = np.arange(len(orders["weight_kg"]))
        for k, facility in enumerate(facilities):
            taken = np.asarray(facility.takes(take(orders, left), operation), bool)
            rows = left[taken]
            left = left[~taken]
            if not rows.size:
                continue
            these = take(orders, rows)
            if (entrance := facility.entrance(these)) is None:
                yield rows, [Part(facility, these)]
                continue
            for inner, parts in self._ways(operation, these | {"door": entrance}, facilities[k + 1 :]):
                yield rows[inner], [*parts, Part(facility, take(these | {"origin": entrance}, inner))]
        for rows, part in self._cheapest(operation, take(orders, left) if facilities else orders):
            yield left[rows], [part]

    def _cheapest(self, operation: str, orders: Table) -> Iterator[tuple[np.ndarray, Part]]:
        offers = [self.usual[operation], *(rival for rival in self._rivals if rival.operation == operation)]
        booked = np.ones(len(orders["weight_kg"]), bool)
        takers = [
            booked if operation == DRAYAGE else np.asarray(o.takes(orders, operation), bool) for o in offers
        ]
        if len(offers) > 1:
            cost = np.full((len(offers), len(booked)), np.inf)
            for row, offer, takes in zip(cost, offers, takers, strict=True):
                these = take(orders, np.flatnonzero(takes))
                row[takes] = offer.quote(these).cost(these["weight_kg"])
            takers = [takes & (cost.argmin(axis=0) == k) for k, takes in enumerate(takers)]
        for offer, takes in zip(offers, takers, strict=True):
            if (rows := np.flatnonzero(takes)).size:
                yield rows, Part(offer, orders if takes.all() else take(orders, rows))
