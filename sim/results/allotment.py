"""Share each leg's emissions out to the hours and zones it was driven in, and to the goods on board."""

from typing import NamedTuple

import numpy as np

from agents.state.compiling import cached, inlined
from sim.results.zone_grid import ZoneGrid

MEASURES = ("co2_kg", "nox_kg", "pm_kg", "vehicle_km")
_POINTS = 12  # looked up along a leg between two zones
_GOLDEN = 0.6180339887498949


class Legs(NamedTuple):
    tour: np.ndarray  # a row of the tours' arrays
    from_zone: np.ndarray
    to_zone: np.ndarray
    from_x_km: np.ndarray
    from_y_km: np.ndarray
    to_x_km: np.ndarray
    to_y_km: np.ndarray
    depart_h: np.ndarray
    arrive_h: np.ndarray
    km: np.ndarray
    co2_kg: np.ndarray
    nox_g: np.ndarray
    pm_g: np.ndarray


@inlined
def _cell(cuts: np.ndarray, place: float) -> int:
    """As `np.searchsorted`, which takes seconds to compile."""
    low, size = 0, len(cuts)
    while size > 1:
        half = size // 2
        low, size = low + half * (cuts[low + half - 1] < place), size - half
    return int(low + (cuts[low] < place))


@cached(nogil=True)
def allot(
    legs: Legs,
    first_part: np.ndarray,
    group: np.ndarray,
    expansion: np.ndarray,
    by_road: np.ndarray,
    goods: np.ndarray,
    grid: ZoneGrid,
) -> tuple[np.ndarray, np.ndarray]:
    """Expanded `MEASURES` by [group, hour, commodity] and by [group, zone].

    Each tour has its parts, whether it goes by road, and a row of `goods` that adds up to 1. Each part has
    a group and an expansion.
    A leg is spread evenly over its time and over the straight line between its ends. Ships and trains,
    whose routes are not known, count as outside the zones.
    """
    groups, outside = 0, grid.zone[0, 0]
    for g in group:
        groups = max(groups, g + 1)
    by_hour, by_zone = np.zeros((groups, 24, goods.shape[1], 4)), np.zeros((groups, outside + 1, 4))
    for k in range(len(legs.tour)):
        tour = legs.tour[k]
        for part in range(first_part[tour], first_part[tour + 1]):
            g, scale = group[part], expansion[part]
            amounts = (
                scale * legs.co2_kg[k],
                scale * legs.nox_g[k] / 1000,
                scale * legs.pm_g[k] / 1000,
                scale * legs.km[k] * by_road[tour],
            )
            start, end = legs.depart_h[k], legs.arrive_h[k]
            for hour in range(int(np.floor(start)), int(np.floor(end)) + 1):
                share = (min(end, hour + 1) - max(start, hour)) / (end - start) if end > start else 1.0
                for c in range(goods.shape[1]):
                    if goods[tour, c] > 0:
                        for m in range(4):
                            by_hour[g, hour % 24, c, m] += amounts[m] * share * goods[tour, c]

            crosses = by_road[tour] and legs.from_zone[k] != legs.to_zone[k]
            points = _POINTS if crosses else 1
            for point in range(points):
                zone = legs.from_zone[k] if by_road[tour] else outside
                if crosses:
                    # Each leg's points start elsewhere, so that a corridor's many legs cover all of it.
                    along = (point + (k * _GOLDEN + 0.5) % 1) / points
                    x = legs.from_x_km[k] + along * (legs.to_x_km[k] - legs.from_x_km[k])
                    y = legs.from_y_km[k] + along * (legs.to_y_km[k] - legs.from_y_km[k])
                    zone = grid.zone[_cell(grid.x_cuts, x), _cell(grid.y_cuts, y)]
                for m in range(4):
                    by_zone[g, zone, m] += amounts[m] / points
    return by_hour, by_zone
