"""Zone boundaries from GeoJSON, and positions on the globe and on the plane."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from shapely.errors import ShapelyError
from shapely.geometry import shape

from scenarios.errors import InputError, Problems, suggest
from scenarios.parsing.decoding import read_bytes, to_utf8
from scenarios.region.zones.codes import clean_code
from scenarios.tables.grid import fold
from scenarios.tables.table import listed

EARTH_RADIUS_KM = 6371.0088


def unit_vectors(lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
    """Positions in degrees as points of the unit sphere, one a row."""
    phi, lam = np.radians(lat), np.radians(lon)
    return np.stack([np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)], axis=-1)


def arc_km(chord: np.ndarray) -> np.ndarray:
    """The great-circle distance between points of the unit sphere that lie `chord` apart."""
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(chord / 2, 1))


@dataclass(frozen=True)
class Projection:
    """The azimuthal equidistant projection about a point: x is km east and y is km north."""

    lat: float
    lon: float

    @classmethod
    def about(cls, lat: np.ndarray, lon: np.ndarray) -> "Projection":
        x, y, z = unit_vectors(lat, lon).mean(axis=0)
        return cls(float(np.degrees(np.arctan2(z, np.hypot(x, y)))), float(np.degrees(np.arctan2(y, x))))

    def __call__(self, lon_lat: np.ndarray) -> np.ndarray:
        points = unit_vectors(lon_lat[:, 1], lon_lat[:, 0] - self.lon)
        sin, cos = np.sin(np.radians(self.lat)), np.cos(np.radians(self.lat))
        east, north = points[:, 1], cos * points[:, 2] - sin * points[:, 0]
        angle = np.arctan2(np.hypot(east, north), cos * points[:, 0] + sin * points[:, 2])
        return np.column_stack([east, north]) * (EARTH_RADIUS_KM / np.sinc(angle / np.pi))[:, None]


def inner_point(geometry: Any) -> tuple[float, float]:
    """(lon, lat) inside the largest part: its centroid, unless that falls outside."""
    largest = max(shapely.get_parts(geometry), key=lambda part: part.area)
    point = largest.centroid if largest.contains(largest.centroid) else largest.representative_point()
    return point.x, point.y


@dataclass(frozen=True)
class Boundaries:
    """The features of a GeoJSON file by code. Only those asked for are built and checked."""

    path: Path
    key: str
    features: dict[str, list[Any]]

    def shapes(self, codes: Sequence[str | None]) -> list[Any]:
        """For each code its features united, in degrees: an area, else a point, else None."""
        problems, shapes = [], []
        for code in codes:
            try:
                shapes.append(_unite(self.features[code]) if code else None)
            except InputError as error:
                problems.append(f"the feature with {self.key} = '{code}' {error}")
        Problems(listed(self.path, problems, str)).raise_if_any()
        return shapes


def read_boundaries(path: Path, keys: Sequence[str], prefix: str = "") -> Boundaries:
    """Read a GeoJSON file, taking the zone code from the first of the properties `keys` that it has."""
    features = _features(path)
    properties = [_properties(feature) for feature in features]
    key = next((key for key in keys if any(fold(key) in found for found in properties)), None)
    if key is None:
        known = dict.fromkeys(name for found in properties for name in found)
        raise InputError(
            f"{path}: no feature has the property '{keys[0]}'; set geometry_id to the one that holds "
            f"the zone code: {suggest(keys[0], known)}"
        )
    by_code: dict[str, list[Any]] = {}
    for feature, found in zip(features, properties, strict=True):
        code = found.get(fold(key))
        if code is not None and feature.get("geometry"):
            code = int(code) if isinstance(code, float) and code.is_integer() else code
            by_code.setdefault(clean_code(code, prefix), []).append(feature["geometry"])
    return Boundaries(path, key, by_code)


def _features(path: Path) -> list[dict[str, Any]]:
    raw = read_bytes(path)
    fix = "export the boundaries as a GeoJSON FeatureCollection in WGS84"
    if raw.startswith((b"PK\x03\x04", b"\0\0\x27\x0a", b"SQLite")):
        raise InputError(f"{path}: is a zip archive, shapefile or GeoPackage; {fix}")
    try:
        document = json.loads(to_utf8(path, raw, None)[0])
    except InputError:
        raise InputError(f"{path}: is not text in a known encoding; save it as UTF-8") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: is not valid JSON ({error}); {fix}") from None
    if isinstance(document, dict):
        document = [document] if document.get("type") == "Feature" else document.get("features")
    if not isinstance(document, list) or not document or not all(isinstance(f, dict) for f in document):
        raise InputError(f"{path}: has no list of features; {fix}")
    return document


def _properties(feature: dict[str, Any]) -> dict[str, Any]:
    own = feature.get("properties")
    found = {fold(name): value for name, value in own.items()} if isinstance(own, dict) else {}
    return {"id": feature["id"]} | found if "id" in feature else found


def _unite(geometries: list[Any]) -> Any:
    try:
        with np.errstate(invalid="ignore"):
            shapes = shapely.force_2d([shape(geometry) for geometry in geometries])
    except (ShapelyError, ValueError, TypeError, LookupError, AttributeError, ArithmeticError) as error:
        raise InputError(f"has a geometry that cannot be read ({error}); export it again") from None
    _check_degrees(shapely.get_coordinates(shapes))
    parts = shapely.get_parts(shapely.get_parts(shapely.make_valid(shapes)))
    if areas := [part for part in parts if part.area > 0]:
        return shapely.normalize(shapely.union_all(areas))
    point = shapely.union_all(parts).centroid
    return None if point.is_empty else point


def _check_degrees(points: np.ndarray) -> None:
    outside = ~(np.abs(points) <= (180.001, 90)).all(axis=1)
    if not outside.any():
        return
    x, y = points[outside.argmax()]
    if abs(x) <= 90 and abs(y) <= 180:
        raise InputError(f"has the point [{x:g}, {y:g}], which is swapped; GeoJSON puts longitude first")
    raise InputError(
        f"has the point [{x:.10g}, {y:.10g}], which is not longitude and latitude; "
        "export the file in WGS84 (EPSG:4326), not in a projected system"
    )
