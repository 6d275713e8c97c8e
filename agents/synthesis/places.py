"""Put points inside zones."""

import numpy as np
import shapely

from agents.state.columns import groups
from agents.state.streams import Streams, subkeys
from scenarios.region.skims.reading import DISC_MEAN
from scenarios.scenario import Scenario

_TRIES = 60


def scatter(
    centres_km: np.ndarray, area_km2: np.ndarray | float, keys: np.ndarray, streams: Streams
) -> np.ndarray:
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
    """Establishments lie anywhere in their zone, or within the sector's `spread_km2` about its centre.

    Where a zone has a `haul_km`, they cover as much ground as gives hauls of that length on average.
    """
    skims = scenario.skims
    zones = scenario.zones
    if (spread := scenario.settings.sectors[sector].spread_km2) is not None:
        area_km2 = np.where(zones.external, skims.area_km2, zones.quantity(spread))
        return scatter(skims.xy_km[zone], area_km2[zone], keys, streams)
    xy_km = place(scenario, zone, keys, streams)
    ground_km2 = (skims.haul_km / (scenario.settings.skims.detour * DISC_MEAN)) ** 2
    given = np.flatnonzero(~np.isnan(ground_km2[zone]))
    for index, members in groups(zone[given]):
        rows = given[members]
        centre = gathering_point(scenario, index)
        polygon = zones.polygons[index]
        if polygon is None:
            xy_km[rows] = scatter(centre, ground_km2[index], keys[rows], streams)
        elif ground_km2[index] < polygon.area:
            closer = centre + (xy_km[rows] - centre) * np.sqrt(ground_km2[index] / polygon.area)
            xy_km[rows] = kept_inside(polygon, closer)
    return xy_km


def gathering_point(scenario: Scenario, zone: int) -> np.ndarray:
    """The zone's centre or, if that lies outside its outline, the nearest point that does not."""
    return np.asarray(kept_inside(scenario.zones.polygons[zone], scenario.skims.xy_km[[zone]])[0])


def kept_inside(polygon: shapely.Geometry | None, xy_km: np.ndarray) -> np.ndarray:
    """The points, with those outside the polygon moved to the nearest place on its edge."""
    if polygon is None:
        return xy_km
    shapely.prepare(polygon)
    xy_km, outside = xy_km.copy(), ~shapely.intersects_xy(polygon, *xy_km.T)
    ways = shapely.shortest_line(polygon, shapely.points(xy_km[outside]))
    xy_km[outside] = shapely.get_coordinates(ways)[::2]
    return xy_km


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
        low = bounds[part[rows], :2]
        high = bounds[part[rows], 2:]
        point = low + (high - low) * np.column_stack([streams.uniform(axis, tries) for axis in "xy"])
        hit = shapely.contains_xy(parts[part[rows]], point[:, 0], point[:, 1])
        xy_km[rows[hit]] = point[hit]
        if not (rows := rows[~hit]).size:
            break
    return np.asarray(xy_km)
