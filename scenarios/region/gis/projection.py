"""Positions in any coordinate system, on the globe, and on the zones' plane."""

from dataclasses import dataclass
from functools import cache
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, Field

EARTH_RADIUS_KM = 6371.0088


def unit_vectors(lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
    """Positions in degrees as points of the unit sphere, one a row."""
    phi = np.radians(lat)
    lam = np.radians(lon)
    return np.stack([np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)], axis=-1)


def arc_km(chord: np.ndarray) -> np.ndarray:
    """The great-circle distance between points of the unit sphere that lie `chord` apart."""
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(chord / 2, 1))


def wrapped(lon: np.ndarray, about: float = 0.0) -> np.ndarray:
    """The same longitudes, within 180 degrees of `about`."""
    return lon - 360 * np.round((lon - about) / 360)


@cache
def earth_system(crs: str) -> Any:
    """The `pyproj.CRS` of a code, WKT or PROJ string, or None if it is no system of places on the Earth."""
    import pyproj

    try:
        system = pyproj.CRS(crs)
    except pyproj.exceptions.CRSError:
        return None
    known = (system.is_geographic or system.is_projected) and not system.name.startswith("Undefined")
    return system if known else None


def x_is_north(crs: str | None) -> bool:
    """Whether a system's surveyors call the northing X, as in Japan and Poland. GIS programs never do."""
    system = None if crs is None else earth_system(crs)
    if system is None or not system.is_projected:
        return False
    return any(axis.abbrev.upper() == "X" and axis.direction == "north" for axis in system.axis_info)


def _checked(crs: str) -> str:
    if earth_system(crs) is None:
        raise ValueError(f"'{crs}' is not a known coordinate system; give its code, such as \"EPSG:25830\"")
    return crs


Crs = Annotated[str, Field(coerce_numbers_to_str=True), AfterValidator(_checked)]


def to_degrees(xy: np.ndarray, crs: str) -> np.ndarray:
    """Rows of (east, north) in `crs` as WGS84 (lon, lat). A point that the system cannot hold is inf."""
    return _by_rows(_transformer(crs, "EPSG:4326").transform, xy)


def from_degrees(points: np.ndarray, crs: str) -> np.ndarray:
    """Rows of WGS84 (lon, lat) as (east, north) in `crs`."""
    return _by_rows(_transformer("EPSG:4326", crs).transform, points)


def map_scale(xy: np.ndarray, crs: str) -> np.ndarray:
    """Find how many times a projection stretches lengths at each point. It is 1 where that cannot be told."""
    km_a_unit = earth_system(crs).axis_info[0].unit_conversion_factor / 1000
    step_km = 0.1
    east, north = np.eye(2) * step_km / km_a_unit
    with np.errstate(invalid="ignore", divide="ignore"):
        here, *there = (unit_vectors(*to_degrees(xy + step, crs).T[::-1]) for step in (0, east, north))
        east_km, north_km = (arc_km(np.linalg.norm(point - here, axis=1)) for point in there)
        scale = step_km / np.sqrt(east_km * north_km)
    return np.where(np.isfinite(scale), scale, 1.0)


@cache
def _transformer(source: str, target: str) -> Any:
    import pyproj

    return pyproj.Transformer.from_crs(source, target, always_xy=True)


def _by_rows(transform: Any, points: np.ndarray, **options: Any) -> np.ndarray:
    x, y = np.asarray(points, float).reshape(-1, 2).T
    if len(x) == 1:  # pyproj would take an array of one for a scalar
        x = x[0]
        y = y[0]
    return np.column_stack(transform(x, y, **options))


@dataclass(frozen=True)
class Projection:
    """The zones' plane: azimuthal equidistant about a point, with x in km east and y in km north."""

    lat: float
    lon: float

    @classmethod
    def about(cls, lat: np.ndarray, lon: np.ndarray) -> "Projection":
        x, y, z = unit_vectors(lat, lon).mean(axis=0)
        return cls(float(np.degrees(np.arctan2(z, np.hypot(x, y)))), float(np.degrees(np.arctan2(y, x))))

    def __call__(self, points: np.ndarray, crs: str | None = None) -> np.ndarray:
        """Rows of (lon, lat), or of (east, north) in `crs`, as km on the plane."""
        return _by_rows(_plane(self.lat, self.lon), points if crs is None else to_degrees(points, crs))

    def lon_lat(self, xy_km: np.ndarray) -> np.ndarray:
        """Rows of km on the plane as (lon, lat), with longitudes within 180 degrees."""
        return _by_rows(_plane(self.lat, self.lon), xy_km, inverse=True)


@cache
def _plane(lat: float, lon: float) -> Any:
    import pyproj

    # On a sphere, so that the plane agrees with the great circles of `arc_km` and with stored results.
    return pyproj.Proj(proj="aeqd", lat_0=lat, lon_0=lon, R=1000 * EARTH_RADIUS_KM, units="km")
