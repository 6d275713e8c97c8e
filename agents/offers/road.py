"""The offers that go all the way by road: the seven operations, and parcels."""

from dataclasses import replace

import numpy as np

from agents.offers.cargo import Cargo, Carriage
from agents.offers.partnerships import Partnerships
from agents.state.population import Population
from scenarios import Market, Offer, Stage, TourType
from scenarios.policies.offers import Orders
from scenarios.settings.logistics import CHARTERS, OWN_OPERATIONS, PARCEL, Operation

_TRANSFER_H = 0.5  # from a collection round to the truck that takes its goods on


class _Operation(Offer):
    operation: str

    def __init__(self, market: Market, population: Population, operation: str, cargo: Cargo) -> None:
        super().__init__(market)
        self.operation = operation
        self._population = population
        self._cargo = cargo
        self._tour: Operation = getattr(market.settings.operations, operation)

    def takes(self, orders: Orders, operation: str) -> np.ndarray:
        allowed = np.ones(len(orders["weight_kg"]), bool)
        for limit, column in ((self._tour.max_lot_kg, "weight_kg"), (self._tour.max_km, "distance_km")):
            if limit is not None:
                allowed &= orders[column] <= limit
        if self._cargo.has_kinds:
            allowed |= self._cargo.is_collected(orders)  # they have no other way to go
            allowed &= self._cargo.can_carry(self.operation, orders)
        return allowed


class Direct(_Operation):
    """One tour from shipper to door: in its own truck, in a charter, or on a carrier's consolidated round.

    Goods that need trucks of their own have a stage of their own.
    """

    def __init__(
        self, market: Market, population: Population, operation: str, cargo: Cargo, partnerships: Partnerships
    ) -> None:
        super().__init__(market, population, operation, cargo)
        self._partnerships = partnerships
        # Goods that it does not take may still be asked about, for the price of a full truck.
        usual = Carriage(self._tour)
        by_commodity = [carriage or usual for carriage in cargo.carriages(operation)]
        self._carriages = [usual]
        for carriage in by_commodity:
            if carriage not in self._carriages:
                self._carriages.append(carriage)
        self._carriage_of = np.array([self._carriages.index(one) for one in by_commodity], np.int64)

    def chain(self, orders: Orders) -> list[Stage]:
        if len(self._carriages) == 1:
            return self._stages(orders, self._carriages[0], None)
        which = self._carriage_of[self._population.shippers.commodity[orders["shipper"]]]
        if not which.any():
            return self._stages(orders, self._carriages[0], None)
        chain = []
        for number in np.unique(which).tolist():
            chain += self._stages(orders, self._carriages[number], which == number)
        return chain

    def _stages(self, orders: Orders, carriage: Carriage, only: np.ndarray | None) -> list[Stage]:
        if carriage.is_collected:
            return self._collection(orders, carriage.tour, only)
        shipper = self._population.owner(orders["shipper"])
        stage = Stage(self.operation, "direct", carriage.tour, shipper, orders["door"], only=only)
        if self.operation in OWN_OPERATIONS:
            return [stage]
        carrier, joint = self._partnerships.carrier(self.market.carrier_of(orders), self.operation)
        client = np.where(joint, carrier, shipper) if self.operation in CHARTERS else None
        return [replace(stage, carrier=carrier, client=client, spot_market=not carriage.is_dedicated)]

    def _collection(self, orders: Orders, tour: TourType, only: np.ndarray | None) -> list[Stage]:
        """Rounds bring the goods to the nearest terminal, and large trucks take them on from there."""
        terminal = self._population.terminal(orders["shipper"], orders["origin"])
        depot = np.where(terminal >= 0, terminal, self.market.carrier_of(orders))
        rounds = Stage(self.operation, "collection", tour, depot, self.market.site_of(depot), only=only)
        onward = self.market.settings.operations.hire_charter_large
        transfer = Stage(self.operation, "transfer", onward, depot, orders["door"], _TRANSFER_H, only=only)
        return [replace(rounds, collects=True), replace(transfer, pooled=True)]


class ThroughNetwork(_Operation):
    """A collection round, line-haul by way of the hub unless that is far out of the way, and a delivery
    round."""

    def takes(self, orders: Orders, operation: str) -> np.ndarray:
        first, last = self._terminals(orders)
        return np.asarray(super().takes(orders, operation) & (first >= 0) & (last >= 0))

    def chain(self, orders: Orders) -> list[Stage]:
        population = self._population
        rules = self.market.settings.network
        site_of = self.market.site_of
        first, last = self._terminals(orders)
        hub = population.network.hub[population.shippers.company[orders["shipper"]]]
        km = self.market.km
        detour_km = (
            km(site_of(first), site_of(hub))
            + km(site_of(hub), site_of(last))
            - km(site_of(first), site_of(last))
        )
        direct = (first != last) & (detour_km > rules.max_detour_km)
        by_hub = (first != last) & ~direct

        def line_haul(tour: TourType, start: np.ndarray, end: np.ndarray, only: np.ndarray) -> Stage:
            return Stage(
                "network", "line_haul", tour, start, site_of(end), rules.sort_h, end, only, pooled=True
            )

        homeward = line_haul(rules.from_hub, hub, first, by_hub), line_haul(rules.to_hub, last, first, direct)
        return [
            Stage("network", "collection", self._tour, first, site_of(first), collects=True),
            replace(line_haul(rules.to_hub, first, hub, by_hub), returns_with=homeward[0]),
            line_haul(rules.from_hub, hub, last, by_hub),
            replace(line_haul(rules.to_hub, first, last, direct), returns_with=homeward[1]),
            Stage("network", "delivery", rules.delivery, last, orders["door"], rules.sort_h, pooled=True),
        ]

    def _terminals(self, orders: Orders) -> tuple[np.ndarray, np.ndarray]:
        first, last = (
            self._population.terminal(orders["shipper"], orders[end]) for end in ("origin", "door")
        )
        return first, last


class Parcels(Offer):
    """A truck fetches a neighbourhood's parcels from the terminal, and vans take them round."""

    operation = PARCEL

    def chain(self, orders: Orders) -> list[Stage]:
        rules = self.market.settings.parcels
        depot = self.market.carrier_of(orders)
        return [
            Stage(PARCEL, "trunk", rules.trunk, depot, self.market.site_of(depot)),
            Stage(PARCEL, "delivery", rules.delivery, depot, orders["door"]),
        ]
