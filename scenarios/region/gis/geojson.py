"""Reading GeoJSON, gzipped or not and in any encoding, with its properties kept as they are written."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from shapely.errors import ShapelyError
from shapely.geometry import shape

from scenarios.errors import InputError
from scenarios.parsing.decoding import to_utf8
from scenarios.region.gis.layers import Layer
from scenarios.region.gis.projection import earth_system

_FIX = "export it as a GeoJSON FeatureCollection, a shapefile or a GeoPackage"


def read_geojson(path: Path, raw: bytes, encoding: str | None) -> Layer:
    """A feature's own id is the column `id`, unless a property has that name."""
    text, notes = to_utf8(path, raw, encoding)
    try:
        document = _document(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: is not valid JSON ({error}); {_FIX}") from None
    features = document
    crs = None
    if isinstance(document, dict) and "elements" in document:
        raise InputError(
            f"{path}: is OpenStreetMap data as JSON; fetch it as XML, with [out:xml], or as .pbf"
        )
    if isinstance(document, dict):
        features = [document] if document.get("type") == "Feature" else document.get("features")
        crs = _crs(document.get("crs"))
    if not isinstance(features, list) or not features or not all(isinstance(f, dict) for f in features):
        raise InputError(f"{path}: has no list of features; {_FIX}")
    rows: list[dict[str, Any]] = [
        f["properties"] if isinstance(f.get("properties"), dict) else {} for f in features
    ]
    names = dict.fromkeys(name for row in rows for name in row)
    fields = {name: _cells([row.get(name) for row in rows]) for name in names}
    if any("id" in feature for feature in features) and "id" not in map(str.casefold, names):
        fields["id"] = _cells([feature.get("id") for feature in features])
    shapes = np.array([_shape(path, n, feature) for n, feature in enumerate(features, 1)], dtype=object)
    return Layer.of(path, fields, shapes, crs, notes)


def _document(text: bytes) -> Any:
    """Parse JSON. A GeoJSON sequence, which has one feature a line, becomes the list of its features."""
    try:
        return json.loads(text)
    except ValueError:
        records = text.split(b"\x1e") if text.startswith(b"\x1e") else text.splitlines()
        if not records[0].rstrip().endswith(b"}") and not text.startswith(b"\x1e"):
            raise
        return [json.loads(record) for record in records if record.strip()]


def _crs(member: Any) -> str | None:
    """The system that GIS programs name when they write projected GeoJSON."""
    properties = member.get("properties") if isinstance(member, dict) else None
    name = properties.get("name") if isinstance(properties, dict) else None
    return name if isinstance(name, str) and earth_system(name) else None


def _cells(values: list[Any]) -> pa.Array:
    try:
        return pa.array(values)
    except (pa.ArrowException, OverflowError):  # numbers beside text
        plain = [int(v) if isinstance(v, float) and v.is_integer() else v for v in values]
        return pa.array(["" if value is None else str(value) for value in plain])


def _shape(path: Path, number: int, feature: dict[str, Any]) -> Any:
    try:
        with np.errstate(invalid="ignore"):
            return shape(feature["geometry"]) if feature.get("geometry") else None
    except (ShapelyError, ValueError, TypeError, LookupError, AttributeError, ArithmeticError) as error:
        raise InputError(
            f"{path}: feature {number} has a geometry that cannot be read ({error}); export it again"
        ) from None
