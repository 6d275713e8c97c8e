"""The offers that go all the way by road: the seven operations, and parcels."""

from dataclasses import replace

import numpy as np

from agents.offers.partnerships import Partnerships
from agents.state.population import Population
from scenarios import Market, Offer, Stage
from scenarios.policies.offers import Orders
from scenarios.settings.logistics import CHARTERS, OWN_OPERATIONS, PARCEL, Operation


class _Operation(Offer):
    operation: str

    def __init__(self, market: Market, population: Population, operation: str) -> None:
        super().__init__(market)
        self.operation, self._population = operation, population
        self._tour: Operation = getattr(market.settings.operations, operation)

    def takes(self, orders: Orders, operation: str) -> np.ndarray:
        allowed = np.ones(len(orders["weight_kg"]), bool)
        for limit, column in ((self._tour.max_lot_kg, "weight_kg"), (self._tour.max_km, "distance_km")):
            if limit is not None:
                allowed &= orders[column] <= limit
        return allowed


class Direct(_Operation):
    """One tour from shipper to door: in its own truck, in a charter, or on a carrier's consolidated round."""

    def __init__(
        self, market: Market, population: Population, operation: str, partnerships: Partnerships
    ) -> None:
        super().__init__(market, population, operation)
        self._partnerships = partnerships

    def chain(self, orders: Orders) -> list[Stage]:
        shipper = self._population.owner(orders["shipper"])
        if self.operation in OWN_OPERATIONS:
            return [Stage(self.operation, "direct", self._tour, shipper, orders["door"])]
        carrier, joint = self._partnerships.carrier(self.market.carrier_of(orders), self.operation)
        client = np.where(joint, carrier, shipper) if self.operation in CHARTERS else None
        return [
            Stage(
                self.operation, "direct", self._tour, carrier, orders["door"], client=client, spot_market=True
            )
        ]


class Network(_Operation):
    """A collection round, line-haul by way of the hub, and a delivery round."""

    def takes(self, orders: Orders, operation: str) -> np.ndarray:
        first, last = self._terminals(orders)
        return np.asarray(super().takes(orders, operation) & (first >= 0) & (last >= 0))

    def chain(self, orders: Orders) -> list[Stage]:
        population, rules, site_of = self._population, self.market.settings.network, self.market.site_of
        first, last = self._terminals(orders)
        hub = population.network.hub[population.shippers.company[orders["shipper"]]]
        outward = Stage(
            "network",
            "line_haul",
            rules.from_hub,
            hub,
            site_of(last),
            rules.sort_h,
            client=last,
            only=first != last,
            pooled=True,
        )
        homeward = replace(outward, client=first)
        return [
            Stage("network", "collection", self._tour, first, site_of(first), collects=True),
            replace(
                outward, tour=rules.to_hub, carrier=first, to=site_of(hub), client=None, returns_with=homeward
            ),
            outward,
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
        rules, depot = self.market.settings.parcels, self.market.carrier_of(orders)
        return [
            Stage(PARCEL, "trunk", rules.trunk, depot, self.market.site_of(depot)),
            Stage(PARCEL, "delivery", rules.delivery, depot, orders["door"]),
        ]
