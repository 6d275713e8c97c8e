"""What offers may ask of the region, and add to it. `scenarios.Market` describes each method."""

import numpy as np

from agents.state.columns import groups
from agents.state.population import Population
from agents.state.sites import compact_groups
from agents.state.streams import Streams, keys_by_zone
from scenarios import Policy, Scenario
from scenarios.policies.offers import Orders
from scenarios.policies.rules import area_of
from scenarios.region.areas import Area


class MarketPlaces:
    """The part of the market that knows the region's sites, and builds new ones."""

    def __init__(self, scenario: Scenario, population: Population, streams: Streams) -> None:
        self.settings = scenario.settings
        self._scenario = scenario
        self._population = population
        self._sites = population.sites
        self._streams = streams
        self._fees: list[tuple[int, int, float, float]] = []  # first and end site, a load, a kg

    def zone_of(self, site: np.ndarray) -> np.ndarray:
        return np.asarray(self._sites.zone[site])

    def position_of(self, site: np.ndarray) -> np.ndarray:
        return np.asarray(self._sites.xy_km[site])

    def area_of(self, policy: Policy, inside: np.ndarray) -> Area:
        return area_of(policy, inside, self.settings, self._scenario.zones)

    def lies_in(self, area: Area, site: np.ndarray) -> np.ndarray:
        return self._sites.lie_in(area, site)

    def km(self, origin: np.ndarray, destination: np.ndarray) -> np.ndarray:
        return self._sites.trips(origin, destination)[0]

    def straight_km(self, origin: np.ndarray, destination: np.ndarray) -> np.ndarray:
        return np.asarray(np.hypot(*(self._sites.xy_km[origin] - self._sites.xy_km[destination]).T))

    def site_of(self, carrier: np.ndarray) -> np.ndarray:
        return np.asarray(self._population.owners.site[carrier])

    def carrier_of(self, orders: Orders) -> np.ndarray:
        return self._of_senders(orders, "carrier").astype(np.int64)

    def random(self, label: str, orders: Orders) -> np.ndarray:
        return self._streams.uniform(label, self._of_senders(orders, "key"))

    def zone_centre(self, code: str) -> tuple[np.ndarray, np.ndarray]:
        zone = np.array([self._scenario.zones.index(code)])
        return zone, self._scenario.skims.xy_km[zone]

    def group_households(
        self, inside: np.ndarray | Area, size: int
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        households = self._population.households
        sites = self._sites
        area = inside if isinstance(inside, Area) else Area.of_zones(inside)
        served = np.flatnonzero(sites.lie_in(area, households.site))
        group = np.full(len(households.site), -1, np.int32)
        zones = []
        centres: list[np.ndarray] = []
        for _, rows in groups(households.carrier[served]):  # a sample has whole neighbourhoods
            homes = households.site[served[rows]]
            for members in compact_groups(sites.xy_km[homes], size):
                group[served[rows[members]]] = len(centres)
                centres.append(sites.xy_km[homes[members]].mean(axis=0))
                zones.append(sites.zone[homes[0]])
        return group, np.array(zones, np.int64), np.reshape(centres, (-1, 2))

    def add_sites(
        self, zone: np.ndarray, xy_km: np.ndarray, *, bays: int = 0, per_load: float = 0, per_kg: float = 0
    ) -> np.ndarray:
        first = len(self._sites.zone)
        self._fees.append((first, first + len(zone), per_load, per_kg))
        return self._sites.add(zone, xy_km, bays=bays)

    def add_carriers(self, kind: str, site: np.ndarray) -> np.ndarray:
        owners = self._population.owners
        is_of_kind = np.array(self._population.kinds)[owners.kind] == kind
        with_earlier = np.append(owners.site[is_of_kind], site)
        keys = keys_by_zone(kind, self._scenario.zones.ids, self._sites.zone[with_earlier])[
            is_of_kind.sum() :
        ]
        return self._population.add_carriers(kind, keys, np.asarray(site), self.settings.carriers.employees)

    def fees(self, site: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """What each site charges for a load that is left there, and for a kg."""
        per_load = np.zeros(len(site))
        per_kg = np.zeros(len(site))
        for first, end, for_a_load, for_a_kg in self._fees:
            there = (first <= site) & (site < end)
            per_load[there] = for_a_load
            per_kg[there] = for_a_kg
        return per_load, per_kg

    def _of_senders(self, orders: Orders, column: str) -> np.ndarray:
        """Freight and parcels never come in one table."""
        if len(orders["household"]) and orders["household"][0] >= 0:
            return np.asarray(getattr(self._population.households, column)[orders["household"]])
        return np.asarray(getattr(self._population.shippers, column)[orders["shipper"]])
