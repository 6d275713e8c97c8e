"""Zone boundaries: the features of a GIS layer, found by zone code and united."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from scenarios.errors import InputError, suggest
from scenarios.region.gis.layers import Layer
from scenarios.region.gis.projection import wrapped
from scenarios.region.zones.codes import clean_code, match_codes
from scenarios.tables import Table
from scenarios.tables.grid import fold


@dataclass(frozen=True)
class Boundaries:
    """The features of a layer by the code in its column `key`. Only those asked for are checked."""

    layer: Layer
    key: str
    prefix: str = ""

    @cached_property
    def features(self) -> dict[str, list[int]]:
        """Positions among the layer's shapes, by code."""
        table = self.layer.table
        by_code = dict[str, list[int]]()
        for code, place in zip(_codes(table, self.key, self.prefix), table.rows - 1, strict=True):
            if code and self.layer.shapes[place] is not None:
                by_code.setdefault(code, []).append(place)
        return by_code

    def shapes(self, codes: Sequence[str | None]) -> list[Any]:
        """For each code its features united, in degrees: an area, else a point, else None."""
        groups = [self.features[code] if code else [] for code in codes]
        shapes = self.layer.degrees([place for group in groups for place in group])
        return [_unite(part) for part in np.split(shapes, np.cumsum([len(group) for group in groups])[:-1])]


def code_property(table: Table, wanted: Sequence[str], codes: Sequence[str], prefix: str) -> str:
    """The first of the properties `wanted` that the features have. If several are wanted it is a guess."""
    key = next((key for key in wanted if key in table), None)
    if key is not None and (len(wanted) == 1 or fold(key) not in ("id", "fid", "objectid")):
        return key
    places = {name: match_codes(_codes(table, name, prefix), codes) for name in table.columns}
    found = {name: len(set(where[where >= 0])) for name, where in places.items()}
    if key is None:
        best = max(found, key=found.__getitem__, default="")
        raise InputError(
            f"{table.path}: no feature has the property '{wanted[0]}'; set geometry_id to the one that holds "
            "the zone code: "
            + (f"did you mean '{best}'?" if found.get(best) else suggest(wanted[0], table.columns))
        )
    own = _codes(table, key, prefix)
    if all(map(str.isdecimal, own)) and own == sorted(own, key=int):  # as a GIS numbers its rows
        mine = match_codes(own, codes)
        for name, where in places.items():
            if found[name] > 0.8 * len(set(mine[mine >= 0])) and (where != mine).any():
                raise InputError(
                    f"{table.path}: '{key}' looks like a row number, and '{name}' holds the zone codes in "
                    f'another order; set geometry_id = "{name}", or "{key}" if that is the code'
                )
    return key


def _codes(table: Table, name: str, prefix: str) -> list[str]:
    labels, where = table.labels(name)
    codes = [clean_code(label, prefix) for label in labels]
    return [codes[place] for place in where]


def inner_point(geometry: Any) -> tuple[float, float]:
    """(lon, lat) inside the largest part: its centroid, unless that falls outside."""
    largest = max(shapely.get_parts(geometry), key=lambda part: part.area)
    point = largest.centroid if largest.contains(largest.centroid) else largest.representative_point()
    return point.x, point.y


def _unite(shapes: np.ndarray) -> Any:
    points = shapely.get_coordinates(shapes)
    if not len(points):
        return None
    points[:, 0] = wrapped(points[:, 0], about=points[0, 0])  # in one piece across the date line
    shapes = shapely.set_coordinates(shapes.copy(), points)
    parts = shapely.get_parts(shapely.get_parts(shapely.make_valid(shapes)))
    if areas := [part for part in parts if part.area > 0]:
        return shapely.normalize(shapely.union_all(areas))
    return shapely.union_all(parts).centroid
