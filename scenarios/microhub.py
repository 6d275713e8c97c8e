"""The `microhub` policy. It uses the public interface alone, so you can copy it to make one of your own."""

from collections.abc import Mapping
from typing import Annotated

import numpy as np
from pydantic import Field

from scenarios import Market, Money, Offer, Policy, Quantity, Rules, Stage, TourType

Orders = Mapping[str, np.ndarray]


class Microhub(Policy):
    """Parcels go by truck to small hubs, and on by cargo bike or on foot.

    The `vehicle` is an entry of `[vehicles]`, which gives its capacity, speed, range and cost.
    """

    kind = "microhub"
    _acts_within_zones = True
    zones: list[str] | None = None
    households_per_hub: Annotated[int, Quantity("count", 50, 200_000)] = Field(default=2500, ge=1)
    vehicle: str = "cargo_bike"
    reach_km: Annotated[float, Quantity("km", 0.1, 30)] = Field(default=2, gt=0)
    max_kg: Annotated[float, Quantity("kg", 1, 500)] = Field(default=20, gt=0)
    stop_minutes: Annotated[float, Quantity("min", 0.3, 60)] = Field(default=2, ge=0, le=240)
    cost_per_parcel: Annotated[Money, Quantity("money/parcel", 0.5, 1000)] = 15

    def apply(self, rules: Rules) -> None:
        rules.trucks([self.vehicle])  # refuses a name that the scenario does not know
        rules.enact(self, self.zones)

    def offer(self, market: Market, inside: np.ndarray) -> Offer:
        return Hubs(market, self, inside)


class Hubs(Offer):
    def __init__(self, market: Market, policy: Microhub, inside: np.ndarray) -> None:
        super().__init__(market)
        self.policy = policy
        area = market.area_of(policy, inside)
        self.group, zone, xy_km = market.group_households(area, policy.households_per_hub)
        sites = market.add_sites(zone, xy_km, per_load=policy.cost_per_parcel)
        self.hubs = market.add_carriers("microhub", sites)
        self.round = TourType(
            vehicles=[policy.vehicle], open_h=9, cutoff_h=11, spread_h=2, stop_minutes=policy.stop_minutes
        )
        self.most_kg = min(policy.max_kg, market.settings.vehicles[policy.vehicle].capacity_kg)

    def takes(self, orders: Orders, operation: str) -> np.ndarray:
        """What is too big or too far stays with the van."""
        if operation != "parcel" or not len(self.hubs):
            return np.zeros(len(orders["door"]), bool)
        group = self.group[orders["household"]]
        km = self.market.km(self.market.site_of(self.hubs[group]), orders["door"])
        return np.asarray((group >= 0) & (km <= self.policy.reach_km) & (orders["weight_kg"] <= self.most_kg))

    def chain(self, orders: Orders) -> list[Stage]:
        """The truck that fetches a neighbourhood's parcels calls at its hubs on the way back to the depot."""
        market = self.market
        hub = self.hubs[self.group[orders["household"]]]
        trunk = market.settings.parcels.trunk
        return [
            Stage("parcel", "trunk", trunk, market.carrier_of(orders), market.site_of(hub)),
            Stage("microhub", "delivery", self.round, hub, orders["door"]),
        ]
