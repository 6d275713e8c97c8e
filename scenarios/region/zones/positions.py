"""Where the zones lie: from coordinate columns, boundaries, or both."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import shapely

from scenarios.errors import InputError, Problems
from scenarios.region.gis.layers import east_first, in_degrees
from scenarios.region.gis.projection import EARTH_RADIUS_KM, Projection, arc_km, unit_vectors, wrapped
from scenarios.region.zones.boundaries import inner_point
from scenarios.region.zones.columns import ZoneColumns
from scenarios.tables.table import listed

LATITUDES = ("lat", "latitude", "緯度")
LONGITUDES = ("lon", "longitude", "lng", "long", "経度")
EASTINGS = ("easting", "x", "x_coord")
NORTHINGS = ("northing", "y", "y_coord")
POSITION_NAMES = (*LATITUDES, *LONGITUDES, *EASTINGS, *NORTHINGS, "x_km", "y_km")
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
    given = _pair(columns, LONGITUDES, LATITUDES)
    notes: list[str] = []
    if given is None and all(shape is None for shape in shapes) and crs is not None:
        given = _from_system(columns, crs, notes)
    if given is None and all(shape is None for shape in shapes):
        xy_km = _pair(columns, ("x_km",), ("y_km",))
        if xy_km is not None:
            notes += _check_planar(columns, xy_km)
        return Positions(shapes, xy_km, notes=notes)
    if given is None and "x_km" in columns:
        notes.append(f"{columns.table.path}: x_km and y_km are not used, as the boundaries place the zones")
    points = inner if given is None else np.where(np.isnan(given).all(axis=1, keepdims=True), inner, given)
    _check_degrees(columns, points)
    _check_order(columns, points, inner)
    notes += _check_strays(columns, points, np.isnan(inner[:, 0]))
    lon = wrapped(points[:, 0])
    lat = points[:, 1]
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


def _from_system(columns: ZoneColumns, crs: str, notes: list[str]) -> np.ndarray:
    points = _pair(columns, EASTINGS, NORTHINGS)
    if points is None:
        raise InputError(f"{columns.table.path}: crs is set, but there are no columns x and y; map them")
    known = ~np.isnan(points).any(axis=1)
    if "easting" not in columns:
        name = "x" if "x" in columns else "x_coord"
        fix = "map them to easting and northing under columns"
        points[known], doubts = east_first(points[known], crs, name, fix)
        notes += [f"{columns.table.path}: {doubt}" for doubt in doubts]
    points[known] = in_degrees(columns.table.path, points[known], crs)
    points[~known] = np.nan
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
    problems = Problems()
    values = []
    for name in names:
        with problems.catching():
            values.append(replace(columns, doubts={}).numbers(name))  # -9 is a real position
    problems.raise_if_any()
    return np.column_stack(values)


def _check_planar(columns: ZoneColumns, xy_km: np.ndarray) -> list[str]:
    columns.refuse(
        ~np.isfinite(xy_km).all(axis=1),
        lambda i: f"x_km = {xy_km[i, 0]:g}, y_km = {xy_km[i, 1]:g} is no position; fill in both{_OR_REMOVE}",
    )
    span = np.ptp(xy_km, axis=0).max()
    metres = (
        f"{columns.table.path}: x_km and y_km span {span:,.0f} km; if they are metres, "
        'divide them under columns, as in x_km = "x_km / 1000"'
    )
    if span > 20_000 or (np.abs(xy_km).max() > 100_000 and span > 500):
        raise InputError(metres)
    away_km, usual_km = _from_the_middle(xy_km)
    is_origin = ~xy_km.any(axis=1) & (away_km > 3 * _FAR_KM)  # a corner of the plane is no mistake
    strays = _note_strays(
        columns, away_km, (away_km > 20 * usual_km) & (is_origin | (away_km > 10 * _FAR_KM))
    )
    return strays or [metres] * bool(span > 6000)


def _from_the_middle(points_km: np.ndarray, among: Any = slice(None)) -> tuple[np.ndarray, float]:
    """How far each point lies from the middle of those `among` them, and how far these usually do."""
    away_km = np.linalg.norm(points_km - np.median(points_km[among], axis=0), axis=1)
    return away_km, float(np.quantile(away_km[among], 0.7, method="lower")) if len(away_km) > 2 else np.inf


def _check_strays(columns: ZoneColumns, points: np.ndarray, unbounded: np.ndarray) -> list[str]:
    """Refuse a failed geocode or a lost minus sign, and note any other zone that lies far from the rest."""
    lon, lat = points.T
    space = EARTH_RADIUS_KM * unit_vectors(lat, lon)
    blank = unbounded & ~points.any(axis=1)
    if blank.all():
        return []
    middle = np.median(space[~blank], axis=0)
    away_km, usual_km = _from_the_middle(space, ~blank)
    columns.refuse(
        blank & (away_km > max(5 * _FAR_KM, 3 * np.median(away_km[~blank]))),
        lambda i: "lat = 0, lon = 0 is far from all other zones, as a failed geocode is; give its position",
    )
    mirrored = [EARTH_RADIUS_KM * unit_vectors(a * lat, b * lon) for a, b in ((1, -1), (-1, 1), (-1, -1))]
    mirrored_km = np.linalg.norm(mirrored - middle, axis=-1).min(axis=0)
    fits_mirrored = (mirrored_km < 3 * usual_km) & (away_km > 8 * np.maximum(mirrored_km, usual_km))
    columns.refuse(
        unbounded & fits_mirrored & (away_km > 10 * _FAR_KM),
        lambda i: (
            f"lat = {lat[i]:g}, lon = {lon[i]:g} is far from all other zones, but among them with the other "
            "sign; add or remove the minus"
        ),
    )
    is_far = (away_km > 10 * _FAR_KM) & (away_km > 20 * usual_km)
    return _note_strays(columns, arc_km(away_km / EARTH_RADIUS_KM), unbounded & (is_far | fits_mirrored))


def _note_strays(columns: ZoneColumns, away_km: np.ndarray, stray: np.ndarray) -> list[str]:
    if "landmass" in columns:  # an island may lie anywhere
        _, landmass, zones = np.unique(columns.text("landmass"), return_inverse=True, return_counts=True)
        stray = stray & (landmass == zones.argmax())
    return listed(
        columns.table.path,
        np.flatnonzero(stray & (away_km > _FAR_KM / 2)),
        lambda i: f"zone {columns.ids[i]} lies {away_km[i]:,.0f} km from the other zones; check its position",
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
