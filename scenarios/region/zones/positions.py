"""Where the zones lie: from coordinate columns, boundaries, or both."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import shapely

from scenarios.errors import InputError, Problems
from scenarios.region.gis.layers import in_degrees
from scenarios.region.gis.projection import Projection, arc_km, unit_vectors, wrapped
from scenarios.region.zones.boundaries import inner_point
from scenarios.region.zones.columns import ZoneColumns

_LAT, _LON = ("lat", "latitude", "緯度"), ("lon", "longitude", "lng", "long", "経度")
_OR_REMOVE = " (remove the row if it is a subtotal)"
_FAR_KM = 100.0  # a point this far from where it belongs is wrong, not rough


@dataclass(frozen=True)
class Positions:
    polygons: list[Any]
    xy_km: np.ndarray | None = None
    lat: np.ndarray | None = None
    lon: np.ndarray | None = None
    notes: list[str] = field(default_factory=list)


def place_zones(columns: ZoneColumns, shapes: list[Any], crs: str | None) -> Positions:
    """Positions and planar outlines, given each zone's shape in degrees (or None).

    `crs` is the system of the columns x and y, which place the zones if nothing else does.
    """
    inner = np.array([(np.nan, np.nan) if shape is None else inner_point(shape) for shape in shapes])
    given = _pair(columns, _LON, _LAT)
    notes = []
    if given is None and all(shape is None for shape in shapes) and crs is not None:
        given = _from_system(columns, crs)
    if given is None and all(shape is None for shape in shapes):
        xy_km = _pair(columns, ("x_km",), ("y_km",))
        if xy_km is not None:
            _check_planar(columns, xy_km)
        return Positions(shapes, xy_km)
    if given is None and "x_km" in columns:
        notes.append(f"{columns.table.path}: x_km and y_km are not used, as the boundaries place the zones")
    points = inner if given is None else np.where(np.isnan(given).all(axis=1, keepdims=True), inner, given)
    _check_degrees(columns, points)
    _check_order(columns, points, inner)
    lon, lat = wrapped(points[:, 0]), points[:, 1]
    project = Projection.about(lat, lon)
    polygons = [
        shapely.transform(shape, project) if shape is not None and shape.area > 0 else None
        for shape in shapes
    ]
    polygons = [p if p is None or p.is_valid else p.buffer(0) for p in polygons]
    xy_km = project(points)
    outside_km = shapely.distance(polygons, shapely.points(xy_km))
    columns.refuse(
        outside_km > _FAR_KM,
        lambda i: (
            f"lat = {lat[i]:g}, lon = {lon[i]:g} lies {outside_km[i]:,.0f} km outside the zone's boundary; "
            "correct the coordinates or the code"
        ),
    )
    return Positions(polygons, xy_km, lat, lon, notes)


def _from_system(columns: ZoneColumns, crs: str) -> np.ndarray:
    points = _pair(columns, ("x", "easting", "x_coord"), ("y", "northing", "y_coord"))
    if points is None:
        raise InputError(f"{columns.table.path}: crs is set, but there are no columns x and y; map them")
    known = ~np.isnan(points).any(axis=1)
    points[known], points[~known] = in_degrees(columns.table.path, points[known], crs), np.nan
    return points


def _pair(columns: ZoneColumns, *spellings: tuple[str, ...]) -> np.ndarray | None:
    """Two coordinate columns side by side, or None if the table has neither."""
    names = [next((name for name in options if name in columns), "") for options in spellings]
    if not any(names):
        return None
    if not all(names):
        raise InputError(
            f"{columns.table.path}: has the column '{max(names)}' but no '{spellings[names.index('')][0]}'; "
            "add it, or map it under columns"
        )
    problems, values = Problems(), []
    for name in names:
        with problems.catching():
            values.append(columns.numbers(name))
    problems.raise_if_any()
    return np.column_stack(values)


def _check_planar(columns: ZoneColumns, xy_km: np.ndarray) -> None:
    columns.refuse(
        ~np.isfinite(xy_km).all(axis=1),
        lambda i: f"x_km = {xy_km[i, 0]:g}, y_km = {xy_km[i, 1]:g} is no position; fill in both{_OR_REMOVE}",
    )
    if (span := np.ptp(xy_km, axis=0).max()) > 20_000:
        raise InputError(
            f"{columns.table.path}: x_km and y_km span {span:,.0f} km; if they are metres, "
            'divide them under columns, as in x_km = "x_km / 1000"'
        )


def _check_degrees(columns: ZoneColumns, points: np.ndarray) -> None:
    def describe(i: int) -> str:
        lon, lat = points[i]
        if np.isnan(points[i]).any():
            return f"has no position; fill in both lat and lon, or give the zone a boundary{_OR_REMOVE}"
        if abs(lon) <= 90 and abs(lat) <= 180:
            return f"lat = {lat:g}, lon = {lon:g} look swapped, as latitude ends at 90; exchange them"
        return f"lat = {lat:.10g}, lon = {lon:.10g} are not degrees; give degrees, or x and y with crs"

    columns.refuse(~(np.abs(points) <= (360, 90)).all(axis=1), describe)


def _check_order(columns: ZoneColumns, points: np.ndarray, inner: np.ndarray) -> None:
    """Refuse a point that is far from its boundary, or from all other zones, but near once swapped."""
    lon, lat = points.T
    alone = np.isnan(inner[:, 0])
    home = unit_vectors(*np.where(alone[:, None], np.median(points, axis=0), inner).T[::-1])
    as_given = arc_km(np.linalg.norm(unit_vectors(lat, lon) - home, axis=1))
    swapped = arc_km(np.linalg.norm(unit_vectors(lon, lat) - home, axis=1))
    far_km = np.where(alone, max(10 * _FAR_KM, 20 * np.median(as_given)), _FAR_KM)
    columns.refuse(
        (as_given > far_km) & (swapped < as_given / 10),
        lambda i: (
            f"lat = {lat[i]:g}, lon = {lon[i]:g} look swapped, as they lie {as_given[i]:,.0f} km from "
            f"{'the other zones' if alone[i] else 'its boundary'}; exchange them"
        ),
    )
