"""Which zone a point lies in, answered by looking it up in a grid."""

from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree

from scenarios import Scenario


class ZoneGrid(NamedTuple):
    """Cells are small where zones are. `zone` is one past the last zone for a cell outside them all."""

    x_cuts: np.ndarray
    y_cuts: np.ndarray
    zone: np.ndarray


def zone_grid(scenario: Scenario) -> ZoneGrid:
    """A zone also takes the unclaimed ground within half its radius, since roads go round bays and lakes.

    One without an outline is a disc of its area, and where discs overlap the nearest centre wins.
    """
    outlines = np.array(scenario.zones.polygons, dtype=object)
    centres = scenario.skims.xy_km
    count = len(centres)
    drawn = ~shapely.is_missing(outlines)
    reach_km = np.sqrt(scenario.skims.area_km2 / np.pi) * np.where(drawn, 0.5, 1.5)
    bounds = np.where(drawn[:, None], shapely.bounds(outlines), np.tile(centres, 2))
    low = bounds[:, :2] - reach_km[:, None]
    high = bounds[:, 2:] + reach_km[:, None]

    side = int(np.clip(24 * np.sqrt(count), 100, 600))
    spread = np.linspace(low, high, 33).reshape(-1, 2)
    cuts = np.quantile(spread, np.linspace(0, 1, side + 1), axis=0, method="nearest")
    x, y = ((cuts[1:] + cuts[:-1]) / 2).T
    zone = np.full((side, side), count, np.int32)
    for k in np.flatnonzero(drawn):
        i0, i1 = np.searchsorted(x, bounds[k, ::2])
        j0, j1 = np.searchsorted(y, bounds[k, 1::2])
        shapely.prepare(outlines[k])
        zone[i0:i1, j0:j1][shapely.contains_xy(outlines[k], x[i0:i1, None], y[j0:j1])] = k

    cells = np.stack(np.meshgrid(x, y, indexing="ij"), axis=-1)
    free = zone == count
    owner = np.concatenate([np.arange(count), zone[~free]])
    seeds = KDTree(np.concatenate([centres, cells[~free]]))
    away_km, nearest = seeds.query(cells[free], distance_upper_bound=reach_km.max())
    near = owner[np.minimum(nearest, len(owner) - 1)]
    zone[free] = np.where(away_km <= reach_km[near], near, count)
    return ZoneGrid(cuts[:, 0].copy(), cuts[:, 1].copy(), np.pad(zone, 1, constant_values=count))
