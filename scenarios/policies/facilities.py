"""Policies that add facilities and services, or change how people shop."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from scenarios.errors import InputError
from scenarios.parsing.quantities import Quantity
from scenarios.parsing.values import Amount, Count, Money, Names, Positive, Share, ZoneCode, ZoneCodes
from scenarios.policies.offers import Market, Offer, Orders, Stage
from scenarios.policies.rules import Rules, named
from scenarios.region.areas import Area
from scenarios.settings.logistics import OPERATIONS, TourType
from scenarios.settings.policy import Policy

Hired = Literal["hire_consolidated", "hire_charter_large", "hire_charter_small"]


class ConsolidationCentre(Policy):
    """Small lots from outside `zones` are left at a centre, whose own trucks deliver them."""

    kind = "consolidation_centre"
    _acts_within_zones = True
    zones: ZoneCodes
    centre: ZoneCode
    max_lot_kg: Annotated[Positive, Quantity("kg", 10, 50_000)] = 500
    operations: Names = Field(default_factory=lambda: [name for name in OPERATIONS if name != "network"])
    bays: Annotated[Count, Field(le=1000), Quantity("count", 1, 1000)] = 100
    sort_h: Annotated[Amount, Quantity("h", 0, 24)] = 0.5
    cost_per_t: Annotated[Money, Quantity("money/t", 30, 60_000)] = 1500
    delivery: TourType = TourType(vehicles=["small", "medium"], open_h=8, cutoff_h=14, stop_minutes=6)

    def apply(self, rules: Rules) -> None:
        named(self.operations, [name for name in OPERATIONS if name != "network"], "door-to-door operation")
        rules.trucks(self.delivery.vehicles)
        where = rules.in_zones([self.centre])
        if where.sum() > 1:
            raise InputError(f"centre = '{self.centre}' fits several zones; name one")
        rules.enact(self, self.zones)

    def offer(self, market: Market, inside: np.ndarray) -> Offer:
        return _Centre(market, self, market.area_of(self, inside))


class _Centre(Offer):
    def __init__(self, market: Market, policy: ConsolidationCentre, area: Area) -> None:
        super().__init__(market)
        self._policy = policy
        self._area = area
        place = market.zone_centre(policy.centre)
        self._site = market.add_sites(*place, bays=policy.bays, per_kg=policy.cost_per_t / 1000)
        self._carrier = market.add_carriers("centre", self._site)

    def takes(self, orders: Orders, operation: str) -> np.ndarray:
        if operation not in self._policy.operations:
            return np.zeros(len(orders["door"]), bool)
        starts_inside, ends_inside = (self.market.lies_in(self._area, orders[e]) for e in ("origin", "door"))
        reached = np.isfinite(self.market.km(self.entrance(orders), orders["door"]))
        return np.asarray(
            ends_inside & ~starts_inside & reached & (orders["weight_kg"] <= self._policy.max_lot_kg)
        )

    def entrance(self, orders: Orders) -> np.ndarray:
        return self._site.repeat(len(orders["door"]))

    def chain(self, orders: Orders) -> list[Stage]:
        policy = self._policy
        carrier = self._carrier.repeat(len(orders["door"]))
        return [
            Stage("centre", "delivery", policy.delivery, carrier, orders["door"], policy.sort_h, pooled=True)
        ]


class JointDelivery(Policy):
    """Neighbouring carriers put their loads in one queue, and share tours."""

    kind = "joint_delivery"
    zones: ZoneCodes | None = None
    partners: Annotated[Count, Quantity("count", 1, 1000)] = 3
    operations: Annotated[tuple[Hired, ...], Field(min_length=1)] = ("hire_consolidated",)

    def apply(self, rules: Rules) -> None:
        rules.enact(self, self.zones)


class ParcelLockers(Policy):
    """A household has its parcels left at a locker if that is no farther than it is willing to walk."""

    kind = "parcel_lockers"
    _acts_within_zones = True
    zones: ZoneCodes | None = None
    households_per_locker: Annotated[Count, Quantity("count", 5, 50_000)] = 500
    willing_share: Share = 0.6
    walk_km: Annotated[Positive, Quantity("km", 0.02, 10)] = 0.4
    cost_per_parcel: Annotated[Money, Quantity("money/parcel", 0.5, 1000)] = 20

    def apply(self, rules: Rules) -> None:
        rules.enact(self, self.zones)

    def offer(self, market: Market, inside: np.ndarray) -> Offer:
        return _Lockers(market, self, market.area_of(self, inside))


class _Lockers(Offer):
    """One in the midst of each group of neighbours. A parcel's way ends there."""

    def __init__(self, market: Market, policy: ParcelLockers, area: Area) -> None:
        super().__init__(market)
        self._policy = policy
        group, zone, xy_km = market.group_households(area, policy.households_per_locker)
        sites = market.add_sites(zone, xy_km, per_load=policy.cost_per_parcel)
        self._locker = np.append(sites, -1)[group]

    def takes(self, orders: Orders, operation: str) -> np.ndarray:
        if operation != "parcel":
            return np.zeros(len(orders["door"]), bool)
        locker = self.entrance(orders)
        policy = self._policy
        near = self.market.straight_km(locker, orders["door"]) <= policy.walk_km
        return np.asarray(
            (locker >= 0) & near & (self.market.random("locker", orders) < policy.willing_share)
        )

    def entrance(self, orders: Orders) -> np.ndarray:
        return np.asarray(self._locker[orders["household"]])


class NewService(Policy):
    """The services named run only while this is in force."""

    kind = "new_service"
    services: Names

    def apply(self, rules: Rules) -> None:
        rules.running |= named(self.services, rules.settings.services, "service")


class OnlineGrowth(Policy):
    kind = "online_growth"
    zones: ZoneCodes | None = None
    factor: Annotated[Amount, Field(le=20), Quantity("ratio", 0, 10)]

    def apply(self, rules: Rules) -> None:
        rules.online_growth[rules.in_zones(self.zones)] *= self.factor
