"""Put points inside zones."""

import numpy as np
import shapely

from agents.state.columns import groups
from agents.state.streams import Streams, subkeys
from scenarios.scenario import Scenario

_TRIES = 60


def scatter(centres_km: np.ndarray, area_km2: np.ndarray, keys: np.ndarray, streams: Streams) -> np.ndarray:
    """A uniform point in a disc around each centre."""
    radius = np.sqrt(area_km2 / np.pi * streams.uniform("radius", keys))
    angle = 2 * np.pi * streams.uniform("angle", keys)
    return np.asarray(centres_km + radius[:, None] * np.column_stack([np.cos(angle), np.sin(angle)]))


def place(scenario: Scenario, zone: np.ndarray, keys: np.ndarray, streams: Streams) -> np.ndarray:
    """A uniform point in each zone's polygon or, where it has none, in a disc of its area."""
    skims = scenario.skims
    xy_km = scatter(skims.xy_km[zone], skims.area_km2[zone], keys, streams)
    for index, rows in groups(zone):
        if (polygon := scenario.zones.polygons[index]) is not None:
            xy_km[rows] = _inside(polygon, keys[rows], streams)
    return xy_km


def place_sector(
    scenario: Scenario, sector: str, zone: np.ndarray, keys: np.ndarray, streams: Streams
) -> np.ndarray:
    """Establishments lie anywhere in their zone, or within the sector's `spread_km2` about its centre."""
    if (spread := scenario.settings.sectors[sector].spread_km2) is None:
        return place(scenario, zone, keys, streams)
    return scatter(scenario.skims.xy_km[zone], scenario.zones.quantity(spread)[zone], keys, streams)


def _inside(polygon: shapely.Geometry, keys: np.ndarray, streams: Streams) -> np.ndarray:
    """Choose a part by area, then try points in its bounding box until one falls inside."""
    parts = shapely.get_parts(polygon)
    shapely.prepare(parts)
    area = np.cumsum(shapely.area(parts))
    part = np.searchsorted(area, area[-1] * streams.uniform("part", keys))
    bounds = shapely.bounds(parts)
    xy_km = shapely.get_coordinates(shapely.point_on_surface(parts))[part]
    rows = np.arange(len(keys))
    for attempt in range(_TRIES):
        tries = subkeys(keys[rows], attempt)
        low, high = bounds[part[rows], :2], bounds[part[rows], 2:]
        point = low + (high - low) * np.column_stack([streams.uniform(axis, tries) for axis in "xy"])
        hit = shapely.contains_xy(parts[part[rows]], point[:, 0], point[:, 1])
        xy_km[rows[hit]] = point[hit]
        if not (rows := rows[~hit]).size:
            break
    return np.asarray(xy_km)
