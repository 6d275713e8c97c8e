"""Make the hauls inside a zone as long as the skim's diagonal, or the given mean haul, says they are."""

from typing import Any

import numpy as np

from agents.state.columns import groups
from agents.state.sites import Sites
from agents.synthesis.places import gathering_point, kept_inside
from scenarios.scenario import Scenario

_TOLERANCE = 0.01
_STEPS = 25


def follow_diagonals(
    scenario: Scenario, sites: Sites, origin: np.ndarray, destination: np.ndarray, weight: np.ndarray
) -> None:
    """Move the sites of each zone that has a `haul_km` until its mean haul, by `weight`, is that long.

    `place_sector` gets it right on average, which is not enough for a zone with few establishments or an odd
    shape. Sites stay within their zone's outline, unless it is too small for such hauls. A zone with
    listed firms is left alone, since their places are known.
    """
    skims = scenario.skims
    zone = sites.zone[origin]
    local = np.flatnonzero((zone == sites.zone[destination]) & ~np.isnan(skims.haul_km[zone]) & (weight > 0))
    if scenario.register is not None:
        local = local[~np.isin(zone[local], scenario.register.firms.zone)]
    members = dict(groups(sites.zone)) if local.size else {}
    for index, rows in groups(zone[local]):
        own = members[index]
        hauls = local[rows]
        ends = np.searchsorted(own, [origin[hauls], destination[hauls]])
        shares = weight[hauls] / weight[hauls].sum()
        wanted_km = skims.haul_km[index] / scenario.settings.skims.detour
        xy_km = sites.xy_km[own]
        for outline in (scenario.zones.polygons[index], None):
            xy_km = _fitted(xy_km, ends, shares, wanted_km, gathering_point(scenario, index), outline)
        sites.xy_km[own] = xy_km


def _fitted(
    xy_km: np.ndarray,
    ends: np.ndarray,
    shares: np.ndarray,
    wanted_km: float,
    centre: np.ndarray,
    outline: Any,
) -> np.ndarray:
    """Draw all sites toward the centre, or push the ends of the hauls apart, until their mean is right."""
    for _ in range(_STEPS):
        along = xy_km[ends[1]] - xy_km[ends[0]]
        km = np.hypot(*along.T)
        mean_km = shares @ km
        if abs(mean_km - wanted_km) <= _TOLERANCE * wanted_km:
            break
        if mean_km > wanted_km:
            xy_km = centre + (xy_km - centre) * (wanted_km / mean_km)
        else:
            direction = np.where(km[:, None] > 0, along / np.maximum(km, 1e-12)[:, None], (1.0, 0.0))
            xy_km = xy_km + _push(len(xy_km), ends, shares, direction, wanted_km - mean_km)
        xy_km = kept_inside(outline, xy_km)
    return xy_km


def _push(sites: int, ends: np.ndarray, shares: np.ndarray, direction: np.ndarray, km: float) -> np.ndarray:
    """Each site's move away from its partners, so that the mean haul grows by about `km`.

    Scaling about the centre would fling sites far out where one heavy haul happens to be short.
    """
    gain = np.zeros((sites, 2))  # of the mean haul, for each km that a site moves
    np.add.at(gain, ends[1], shares[:, None] * direction)
    np.add.at(gain, ends[0], -shares[:, None] * direction)
    away = gain / np.maximum(np.bincount(ends.ravel(), np.tile(shares, 2), sites), 1e-300)[:, None]
    return np.asarray(away * km / max((gain * away).sum(), 0.1))
