"""What policies charge for a truck's leg. Arguments are columns, or one value for all rows."""

from typing import Any

import numpy as np

from agents.state.paths import TruckPaths
from scenarios import Rules, Scenario
from scenarios.region.external.outline import Outline


class RoadCharges:
    def __init__(self, scenario: Scenario, rules: Rules) -> None:
        external, self.cordons = scenario.zones.external, rules.cordons
        # A leg is first tolled as if external zones had the region's lowest rate, and then corrected.
        lowest = rules.toll_per_km[:, :, ~external].min(axis=2, keepdims=True)
        self._toll_per_km = np.where(external, lowest, rules.toll_per_km)
        self._more_outside, self._external = rules.toll_per_km - self._toll_per_km, external * 1
        self._outside = _outside_shares(scenario) if self._more_outside.any() else None
        self._paths: TruckPaths | None = rules.truck_paths
        on_links = self._paths is not None and (self._paths.km_tolls.any() or self._paths.passage_tolls.any())
        self.any = bool(rules.toll_per_km.any() or rules.cordons or on_links)
        self._centres_km = scenario.skims.xy_km
        costlier = (self._toll_per_km > lowest).any(axis=(0, 1))
        self._reach_km = scenario.settings.skims.detour * np.sqrt(
            scenario.skims.area_km2[costlier].sum() / np.pi
        )

    def paid(
        self, truck: tuple[Any, Any], zones: tuple[Any, Any], km: Any, depart_h: Any, arrive_h: Any
    ) -> tuple[np.ndarray, np.ndarray]:
        """What each leg pays, and how many cordons charge it. `truck` is a use and a vehicle type."""
        if self._paths is None:
            paid, charged = self.tolls(*truck, zones, km), self.entries(zones, arrive_h)
        else:
            paid, charged = self._paid_on(self._paths, truck, zones, km, depart_h)
            for enters, (inside, _, (from_h, until_h)) in zip(charged, self.cordons, strict=True):
                clock_h = (depart_h + self._share_before(inside, zones) * (arrive_h - depart_h)) % 24
                enters &= (from_h <= clock_h) & (clock_h < until_h)
        for cordon, enters in zip(self.cordons, charged, strict=True):
            paid = paid + enters * cordon.per_entry[truck]
        return paid, sum(charged, np.zeros(len(paid)))

    def _paid_on(
        self, paths: TruckPaths, truck: tuple[Any, Any], zones: tuple[Any, Any], km: Any, depart_h: Any
    ) -> tuple[np.ndarray, list[np.ndarray]]:
        """Each leg's tolls, and for each cordon whether it enters."""
        *zones_of, km, slot = np.broadcast_arrays(*zones, np.atleast_1d(km), paths.slot_at(depart_h))
        paid, entries = np.zeros(len(km)), [np.zeros(len(km), bool) for _ in self.cordons]
        for one, one_slot, rows in paths.alike(*truck, slot):
            way = zones_of[0][rows], zones_of[1][rows]
            paid[rows] = self._on_paths(paths, one, one_slot, way, km[rows])
            for k, enters in enumerate(entries):
                enters[rows] = paths.entries(k, one, one_slot, way)
        return paid, entries

    def _on_paths(
        self, paths: TruckPaths, truck: tuple[int, int], slot: int, zones: tuple[Any, Any], km: np.ndarray
    ) -> np.ndarray:
        on_links, local_km = paths.tolls(truck, slot, zones, km)
        if not (per_km := self._toll_per_km[truck]).any():
            return on_links
        return np.asarray(on_links + local_km * (per_km[zones[0]] + per_km[zones[1]]) / 2)

    def _share_before(self, inside: np.ndarray, zones: tuple[Any, Any]) -> np.ndarray:
        """How much of each leg is driven when it counts as being in a cordon: all, if it ends there."""
        away_km = np.hypot(*(self._centres_km - self._centres_km[inside].mean(axis=0)).T) + 1e-9
        return np.where(inside[zones[1]], 1, away_km[zones[0]] / (away_km[zones[0]] + away_km[zones[1]]))

    def tolls(self, use: Any, vehicle_type: Any, zones: tuple[Any, Any], km: Any) -> np.ndarray:
        """Where paths are not known. The whole leg pays the lower of its ends' rates, and the higher one for
        half of it, up to the radius of the tolled area. Outside the region, external zones' rates hold."""
        first, second = (self._toll_per_km[use, vehicle_type, zone] for zone in zones)
        toll = km * np.minimum(first, second) + np.minimum(km / 2, self._reach_km) * abs(first - second)
        if self._outside is not None:
            more = sum(self._more_outside[use, vehicle_type, zone] for zone in zones)
            ends = np.maximum(sum(self._external[zone] for zone in zones), 1)
            toll = toll + km * self._outside[zones] * more / ends
        return np.asarray(toll)

    def entries(self, zones: tuple[np.ndarray, np.ndarray], arrive_h: np.ndarray) -> list[np.ndarray]:
        """For each cordon, which legs come in from outside during its hours."""
        clock_h = arrive_h % 24 if self.cordons else arrive_h
        return [
            ~inside[zones[0]] & inside[zones[1]] & (from_h <= clock_h) & (clock_h < until_h)
            for inside, _, (from_h, until_h) in self.cordons
        ]

    def expected(
        self,
        use: int,
        vehicle_type: np.ndarray,
        zones: tuple[Any, Any] | None,
        km: np.ndarray,
        hours: tuple[float, float],
    ) -> np.ndarray:
        """For a tour of `km` there and back, which may cross a cordon at any time within `hours`."""
        if zones is None:
            return np.asarray(km * self._toll_per_km.min(axis=2)[use, vehicle_type])
        if self._paths is not None:
            return self._expected_on(self._paths, (use, vehicle_type), zones, km, hours)
        total = 2 * self.tolls(use, vehicle_type, zones, km / 2)
        for inside, per_entry, (from_h, until_h) in self.cordons:
            chance = max(min(until_h, hours[1]) - max(from_h, hours[0]), 0) / (hours[1] - hours[0])
            total = total + chance * per_entry[use, vehicle_type] * (inside[zones[0]] != inside[zones[1]])
        return total

    def _expected_on(
        self,
        paths: TruckPaths,
        truck: tuple[Any, Any],
        zones: tuple[Any, Any],
        km: Any,
        hours: tuple[float, float],
    ) -> np.ndarray:
        kinds, origin, destination, km = np.broadcast_arrays(truck[1], *zones, np.atleast_1d(km))
        total = np.zeros(len(km))
        for one, _, rows in paths.alike(truck[0], kinds, 0):
            out, leg_km, due = (origin[rows], destination[rows]), km[rows] / 2, np.zeros(len(rows))
            for slot, chance in paths.slots_within(*one, hours).items():
                for way in (out, (out[1], out[0])):
                    due += chance * self._on_paths(paths, one, slot, way, leg_km)
                    for k in np.flatnonzero(paths.slots.charging[slot]).tolist():
                        due += chance * self.cordons[k].per_entry[one] * paths.entries(k, one, slot, way)
            total[rows] = due
        return total


def _outside_shares(scenario: Scenario) -> np.ndarray:
    """For each pair of zones, the share of the line between their centres that lies outside the region."""
    zones, xy_km = scenario.zones, scenario.skims.xy_km
    outline, everywhere = Outline(zones, xy_km, scenario.skims.area_km2), np.arange(len(zones))
    shares = np.zeros((len(zones), len(zones)), np.float32)
    for zone in np.flatnonzero(zones.external):
        start = np.full(len(zones), zone)
        shares[zone] = shares[:, zone] = 1 - outline.share_inside(start, everywhere, xy_km[start], xy_km)
    return shares
