"""What policies charge for a truck's leg. Arguments are columns, or one value for all rows."""

from typing import Any

import numpy as np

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
        self.any = bool(rules.toll_per_km.any() or rules.cordons)
        costlier = (self._toll_per_km > lowest).any(axis=(0, 1))
        self._reach_km = scenario.settings.skims.detour * np.sqrt(
            scenario.skims.area_km2[costlier].sum() / np.pi
        )

    def tolls(self, use: Any, vehicle_type: Any, zones: tuple[Any, Any], km: Any) -> np.ndarray:
        """Routes are not known. The whole leg pays the lower of its ends' rates, and the higher rate holds
        for half of it, up to the radius of the tolled area. Outside, external zones' rates hold."""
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
        total = 2 * self.tolls(use, vehicle_type, zones, km / 2)
        for inside, per_entry, (from_h, until_h) in self.cordons:
            chance = max(min(until_h, hours[1]) - max(from_h, hours[0]), 0) / (hours[1] - hours[0])
            total = total + chance * per_entry[use, vehicle_type] * (inside[zones[0]] != inside[zones[1]])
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
