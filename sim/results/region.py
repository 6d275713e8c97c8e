"""The zones of a run as its folder keeps them, so that maps and exports need no input file."""

import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from scenarios import Scenario
from scenarios.region.gis.projection import Projection
from sim.folders import whole_file
from sim.results.figures.areas import areas_of
from sim.results.stored import read_json

REGION = "region.json"
FORMAT_VERSION = 1
_MOST_POINTS = 300_000


@dataclass(frozen=True)
class StoredArea:
    """Where a named area lies, so that a map can show it."""

    zones: list[str]  # the codes of those that lie at least half inside; none for a set of roads
    polygon: Any  # None if it is made of whole zones, or of roads
    link_ids: list[str]  # of a set of roads


@dataclass(frozen=True)
class Region:
    """`zones` has `zone`, `name`, `x_km`, `y_km` and `area_km2`. Outlines lie on the same plane."""

    zones: pd.DataFrame
    outlines: list[Any]  # None for a zone without one
    centre: Projection | None  # None if the zones came without longitude and latitude
    areas: dict[str, StoredArea] = field(default_factory=dict)  # folders of release 0.2 or earlier have none

    def lon_lat(self, xy_km: np.ndarray) -> np.ndarray:
        assert self.centre is not None
        return self.centre.lon_lat(xy_km)

    def in_degrees(self, shapes: np.ndarray) -> np.ndarray:
        """Shapes of the plane in longitude and latitude, cut in two where they cross the date line."""
        placed = shapely.transform(shapes, self.lon_lat)
        west, _, east, _ = shapely.bounds(placed).T
        for k in np.flatnonzero(east - west > 180):
            placed[k] = _cut_at_the_date_line(placed[k])
        return np.asarray(placed)


def _cut_at_the_date_line(shape: Any) -> Any:
    """Left whole, it would be drawn the long way round the globe."""
    whole = shapely.transform(shape, lambda xy: np.column_stack([xy[:, 0] % 360, xy[:, 1]]))
    west, east = (shapely.clip_by_rect(whole, x, -90, x + 180, 90) for x in (0, 180))
    parts = shapely.get_parts([west, shapely.transform(east, lambda xy: xy - (360, 0))])
    parts = parts[~shapely.is_empty(parts)]
    if shapely.get_dimensions(shape) == 2:
        return shapely.orient_polygons(shapely.multipolygons(parts))
    return shapely.multilinestrings(parts)


def write_region(scenario: Scenario, out: Path) -> None:
    zones = scenario.zones
    skims = scenario.skims
    centre = zones.projection
    outlines = simplified(zones.polygons, 1 / 300, _MOST_POINTS)
    document = {
        "format_version": FORMAT_VERSION,
        "centre": centre and {"lat": centre.lat, "lon": centre.lon},
        "zones": {
            "zone": zones.ids,
            "name": zones.names,
            "x_km": skims.xy_km[:, 0].tolist(),
            "y_km": skims.xy_km[:, 1].tolist(),
            "area_km2": skims.area_km2.tolist(),
            **({"external": zones.external.tolist()} if zones.external.any() else {}),
        },
        "outlines": shapely.to_wkt(outlines, rounding_precision=4).tolist(),
        "areas": _areas_to_store(scenario),
    }
    with whole_file(out / REGION) as path:
        path.write_text(json.dumps(document, ensure_ascii=False), encoding="utf-8")


def _areas_to_store(scenario: Scenario) -> dict[str, dict[str, Any]]:
    (areas,) = areas_of([scenario])
    codes = np.array(scenario.zones.ids)
    return {
        name: {
            "zones": [] if area.link_ids else codes[area.zones].tolist(),
            "polygon": shapely.to_wkt(area.polygon, rounding_precision=4),
            "link_ids": sorted(area.link_ids or ()),
        }
        for name, area in areas.items()
    }


def read_region(folder: Path) -> Region:
    document = read_json(folder / REGION, FORMAT_VERSION)
    centre = document["centre"] and Projection(**document["centre"])
    outlines = list(shapely.from_wkt(document["outlines"]))
    areas = {
        name: StoredArea(area["zones"], shapely.from_wkt(area["polygon"]), area["link_ids"])
        for name, area in document.get("areas", {}).items()
    }
    return Region(pd.DataFrame(document["zones"]), outlines, centre, areas)


def simplified(outlines: list[Any], detail: float, most_points: int) -> np.ndarray:
    """Without islets and bends under `detail` × the zone's width; coarser if too many points remain."""
    shapes = np.array(outlines, dtype=object)
    drawn = np.flatnonzero(~shapely.is_missing(shapes) & ~shapely.is_empty(shapes))
    result = np.full(len(shapes), None)
    if not len(drawn):
        return result
    parts, zone = shapely.get_parts(shapes[drawn], return_index=True)
    area = shapely.area(parts)
    largest = pd.Series(area).groupby(zone).transform("max").to_numpy()
    width = np.sqrt(np.bincount(zone, area))[zone]
    while True:
        kept = (area == largest) | (np.sqrt(area) > 4 * detail * width)
        thinned = shapely.simplify(parts[kept], detail * width[kept])
        if shapely.get_num_coordinates(thinned).sum() <= most_points or detail > 0.2:
            result[drawn] = shapely.multipolygons(thinned, indices=zone[kept])
            return result
        parts[kept] = thinned  # the next pass then has fewer points to go through
        detail *= 2
