"""How receivers, carriers and households take up the facilities and rules that policies bring."""

from collections.abc import Sequence

import numpy as np

from agents.state.columns import Table, groups
from agents.state.population import CarrierKind, Population
from agents.state.sites import compact_groups
from agents.state.streams import Streams, subkeys, text_keys
from scenarios import Rules, Scenario
from scenarios.policies.facilities import ConsolidationCentre, JointDelivery, ParcelLockers
from scenarios.policies.in_force import days_of_change, rules_of_day
from scenarios.policies.regulations import DeliveryHours, OffHourDelivery
from scenarios.settings.logistics import OPERATIONS

_LEAST_OPEN_H = 1.0  # a receiver left with less opens for the permitted hours instead


class Facilities:
    """Builds every centre and locker of the run at the start, and opens each on its days.

    Attributes:
        opening_hours: Today's, from and until, by site.
        centres: Today's, by carrier.
    """

    def __init__(self, scenario: Scenario, population: Population, streams: Streams) -> None:
        self._scenario, self._population, self._streams = scenario, population, streams
        # Each is keyed by the text of its policy.
        self._centre: dict[str, int] = {}
        self._locker: dict[str, np.ndarray] = {}
        self._leader: dict[str, np.ndarray] = {}
        self._locker_sites: dict[str, tuple[int, int]] = {}
        for day in days_of_change(scenario.settings):
            rules = rules_of_day(scenario.settings, scenario.zones, day)
            for _, centre in rules.enacted(ConsolidationCentre):
                zone = int(rules.in_zones([centre.centre]).argmax())
                if repr(centre) not in self._centre:
                    self._centre[repr(centre)] = self._build_centre(zone, centre.bays)
            for inside, lockers in rules.enacted(ParcelLockers):
                if repr(lockers) not in self._locker:
                    self._locker[repr(lockers)] = self._build_lockers(inside, lockers)

    def begin_day(self, rules: Rules) -> None:
        self._rules = rules
        self.centres: dict[int, ConsolidationCentre] = {
            self._centre[repr(c)]: c for *_, c in rules.enacted(ConsolidationCentre)
        }
        sites = self._population.sites
        self.opening_hours, self._incentive = (sites.open_h, sites.close_h), np.zeros(0, np.float32)
        if len(rules.enacted(OffHourDelivery)) + len(rules.enacted(DeliveryHours)):
            self.opening_hours = sites.open_h.copy(), sites.close_h.copy()
            receivers = np.unique(self._population.customers.site)
            self._move_to_off_hours(receivers)
            self._restrict_hours(receivers)

    def hired_carrier(self, orders: Table) -> tuple[np.ndarray, np.ndarray]:
        """The carrier whose queue takes each order, and whether that is a joint one."""
        usual = self._population.shippers.carrier[orders["shipper"]]
        carrier, joint = usual, np.zeros(len(usual), bool)
        for inside, policy in self._rules.enacted(JointDelivery):
            if repr(policy) not in self._leader:
                self._leader[repr(policy)] = self._form_partnerships(inside, policy)
            leader = self._leader[repr(policy)][usual]
            joins = (leader >= 0) & _among(orders, policy.operations)
            carrier, joint = np.where(joins, leader, carrier), joint | joins
        return carrier, joint

    def centre(self, orders: Table) -> np.ndarray:
        """The consolidation centre, as a carrier, that delivers each order; or -1."""
        sites, by = self._population.sites, np.full(len(orders["door"]), -1)
        for inside, policy in self._rules.enacted(ConsolidationCentre):
            zone = self._rules.in_zones([policy.centre]).argmax()
            reached = np.isfinite(self._scenario.skims.distance_km[zone])
            enters = (inside & reached)[sites.zone[orders["door"]]] & ~inside[sites.zone[orders["origin"]]]
            small = (orders["weight_kg"] <= policy.max_lot_kg) & _among(orders, policy.operations)
            by[enters & small & (by < 0)] = self._centre[repr(policy)]
        return by

    def to_lockers(self, parcels: Table) -> Table:
        """Each parcel's `door` and `absences`, changed where its household takes it from a locker."""
        door, absences, household = parcels["door"], parcels["absences"], parcels["household"]
        for _, policy in self._rules.enacted(ParcelLockers):
            locker = self._locker[repr(policy)][household]
            uses = (locker >= 0) & (parcels["locker_u"] < policy.willing_share)
            door, absences = np.where(uses, locker, door), np.where(uses, 0, absences)
        return {"door": door, "absences": absences}

    def fees(self, stops: Table) -> tuple[np.ndarray, np.ndarray]:
        """What the loads left at each stop cost in handling, and what the public pays for them."""
        site, cost = stops["site"], np.zeros(len(stops["site"]))
        for carrier, centre in self.centres.items():
            left_there = (site == self._population.carriers.site[carrier]) & ~stops["is_home"]
            cost += left_there * stops["moved_kg"] / 1000 * centre.cost_per_t
        for _, policy in self._rules.enacted(ParcelLockers):
            first, end = self._locker_sites[repr(policy)]
            cost += ((first <= site) & (site < end)) * stops["drops"] * policy.cost_per_parcel
        paid = self._incentive[site] * stops["drops"] if len(self._incentive) else 0 * cost
        return cost, paid

    def _move_to_off_hours(self, receivers: np.ndarray) -> None:
        sites, (open_h, close_h) = self._population.sites, self.opening_hours
        reluctance = self._streams.uniform("off hours", subkeys(text_keys(["receiver"]), receivers))
        self._incentive = np.zeros(len(open_h), np.float32)
        for inside, policy in self._rules.enacted(OffHourDelivery):
            moves = receivers[
                inside[sites.zone[receivers]] & (reluctance * policy.most_cost < policy.incentive)
            ]
            open_h[moves], close_h[moves] = policy.hours
            self._incentive[moves] = policy.incentive

    def _restrict_hours(self, receivers: np.ndarray) -> None:
        open_h, close_h = self.opening_hours
        for inside, policy in self._rules.enacted(DeliveryHours):
            bound = receivers[inside[self._population.sites.zone[receivers]]]
            from_h, until_h = (
                np.maximum(open_h[bound], policy.hours[0]),
                np.minimum(close_h[bound], policy.hours[1]),
            )
            enough = until_h - from_h >= _LEAST_OPEN_H
            open_h[bound] = np.where(enough, from_h, policy.hours[0])
            close_h[bound] = np.where(enough, until_h, policy.hours[1])

    def _build_centre(self, zone: int, bays: int) -> int:
        """It is the last of the carriers, so that every other one keeps its number and its draws."""
        population, carriers, zones = self._population, self._population.carriers, np.array([zone])
        number = len(carriers.site)
        site = population.sites.add(zones, self._scenario.skims.xy_km[zones], bays=bays)
        carriers.site, carriers.kind = (
            np.append(carriers.site, site),
            np.append(carriers.kind, CarrierKind.CENTRE),
        )
        population.fleet = np.insert(population.fleet, number, 0, axis=0)
        return number

    def _build_lockers(self, inside: np.ndarray, policy: ParcelLockers) -> np.ndarray:
        """One in the midst of each group of neighbours. Returns each household's, or -1 if it is too far."""
        households, sites = self._population.households, self._population.sites
        served, first = np.flatnonzero(inside[sites.zone[households.site]]), len(sites.zone)
        locker, places = np.full(len(households.site), -1, np.int32), []
        zones: list[int] = []
        for _, rows in groups(households.carrier[served]):
            homes = households.site[served[rows]]
            for group in compact_groups(sites.xy_km[homes], policy.households_per_locker):
                xy_km = sites.xy_km[homes[group]]
                places.append(xy_km.mean(axis=0))
                near = np.hypot(*(xy_km - places[-1]).T) <= policy.walk_km
                locker[served[rows[group[near]]]] = first + len(zones)
                zones.append(sites.zone[homes[0]])
        sites.add(np.array(zones, np.int64), np.reshape(places, (-1, 2)))
        self._locker_sites[repr(policy)] = first, len(sites.zone)
        return locker

    def _form_partnerships(self, inside: np.ndarray, policy: JointDelivery) -> np.ndarray:
        """By carrier, the most central of its partners, who runs the joint tours; -1 for those outside."""
        carriers, sites = self._population.carriers, self._population.sites
        zone, leader = sites.zone[carriers.site], np.full(len(carriers.site), -1)
        members = np.flatnonzero((carriers.kind == CarrierKind.GENERAL) & inside[zone])
        landmass = np.isfinite(self._scenario.skims.distance_km).argmax(axis=1)
        for _, rows in groups(landmass[zone[members]]):
            xy_km = sites.xy_km[carriers.site[members[rows]]]
            for group in compact_groups(xy_km, policy.partners):
                off_centre_km = np.hypot(*(xy_km[group] - xy_km[group].mean(axis=0)).T)
                leader[members[rows[group]]] = members[rows[group[off_centre_km.argmin()]]]
        return leader


def _among(orders: Table, operations: Sequence[str]) -> np.ndarray:
    return np.isin(orders["operation"], [OPERATIONS.index(name) for name in operations])
