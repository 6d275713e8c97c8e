"""What lies between two zones: distances, times, and the bridges that join landmasses."""

from dataclasses import replace
from typing import Any

import numpy as np

from scenarios.region.gis.projection import arc_km, unit_vectors
from scenarios.region.skims.reading import Skims, SkimsSpec
from scenarios.region.zones.reading import Zones

PAIR_COLUMNS = ("distance_km", "straight_km", "same_zone", "has_road")


def straight_km(zones: Zones, skims: Skims, origin: Any, destination: Any) -> np.ndarray:
    """Between centres: the great circle where the zones have degrees. The two lists are broadcast."""
    points = unit_vectors(zones.lat, zones.lon) if zones.lat is not None and zones.lon is not None else None
    axes = (skims.xy_km if points is None else points).T
    chord = np.sqrt(sum((axis[origin] - axis[destination]) ** 2 for axis in axes))
    return chord if points is None else arc_km(chord)


def every_pair(zones: Zones) -> tuple[np.ndarray, np.ndarray]:
    """Origins and destinations that broadcast to a matrix."""
    return np.arange(len(zones))[:, None], np.arange(len(zones))


def pair_columns(zones: Zones, skims: Skims, origin: np.ndarray, destination: np.ndarray) -> dict[str, Any]:
    """`PAIR_COLUMNS`. Where there is no road, `distance_km` is the straight line."""
    road_km = skims.distance_km[origin, destination]
    straight = straight_km(zones, skims, origin, destination)
    return {
        "distance_km": np.where(np.isfinite(road_km), road_km, straight),
        "straight_km": straight,
        "same_zone": (origin == destination) * 1.0,
        "has_road": np.isfinite(road_km) * 1.0,
    }


def impedance(kind: str, zones: Zones, skims: Skims, spec: SkimsSpec) -> np.ndarray:
    """Km for "distance" and "straight_line", and minutes for "time".

    Zones with no road between them still trade, so for them the straight line with its detour stands in.
    """
    if kind == "straight_line":
        km = straight_km(zones, skims, *every_pair(zones))
        np.fill_diagonal(km, skims.distance_km.diagonal() / spec.detour)
        return km
    values = skims.distance_km.copy() if kind == "distance" else 60 * skims.time_h
    origin, destination = cut_off = np.nonzero(np.isinf(values))
    km = spec.detour * np.hypot(*(skims.xy_km[origin] - skims.xy_km[destination]).T)
    values[cut_off] = km if kind == "distance" else 60 * km / spec.trunk_kmh
    return values


def bridged(skims: Skims, zones: Zones, bridges: list[tuple[str, str]], spec: SkimsSpec) -> Skims:
    """The skims with the shortest way over the bridges for each pair that had no road.

    A bridge runs between the centres of its two zones.
    """
    ends = [(zones.index(a), zones.index(b)) for a, b in bridges]
    km = skims.distance_km.copy()
    hours = skims.time_h.copy()
    for a, b in ends:
        if np.isinf(km[a, b]):
            km[a, b] = km[b, a] = spec.detour * straight_km(zones, skims, a, b)
            hours[a, b] = hours[b, a] = km[a, b] / spec.trunk_kmh
    cut_off = np.isinf(skims.distance_km)
    for via in sorted({zone for pair in ends for zone in pair}):
        through_km = km[:, [via]] + km[via]
        shorter = cut_off & (through_km < km)
        km[shorter], hours[shorter] = through_km[shorter], (hours[:, [via]] + hours[via])[shorter]
    return replace(skims, distance_km=km, time_h=hours)
