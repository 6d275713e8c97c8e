"""Road distances and travel times between zones, read from files or made from coordinates."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import shapely
from scipy.linalg import eigh
from scipy.spatial.distance import cdist

from scenarios.errors import InputError
from scenarios.region.external.zones import without_added
from scenarios.region.gis.projection import arc_km, unit_vectors
from scenarios.region.skims.checks import (
    MAX_KMH,
    MAX_ROAD_KM,
    both_ways,
    check_distances,
    check_speeds,
    complete,
    hours_per_unit,
    km_per_unit,
    shortcut_notes,
    time_unit_notes,
    unit_notes,
)
from scenarios.region.skims.files import Matrix, Measure, SkimReader, SkimsSpec
from scenarios.region.zones.reading import Zones

DISC_MEAN = 0.51  # mean distance between two points of a disc, over the root of its area
_LANDMARKS = 500
_LARGEST_ZONE_KM = 1000


@dataclass(frozen=True, eq=False)
class Skims:
    """Matrices by (origin, destination) in the zones' order, with inf where there is no road."""

    distance_km: np.ndarray
    time_h: np.ndarray
    xy_km: np.ndarray  # the zones' own, or else laid out to fit the distances
    area_km2: np.ndarray  # the zones' own, with gaps estimated
    local_kmh: np.ndarray  # inside each zone
    notes: list[str]
    haul_km: np.ndarray  # the mean haul inside each zone where the user gives it, and else NaN


def read_skims(spec: SkimsSpec, zones: Zones, file: Path | None, time_file: Path | None) -> Skims:
    """Read the skims, and make whatever the files leave out. Raises `InputError` with every problem found."""
    distance_km, time_h, notes = _given_or_extended(spec, zones, file, time_file)
    own_km = distance_km.diagonal().copy()
    own_h = np.full(len(zones), np.nan) if time_h is None else time_h.diagonal().copy()
    local_kmh = own_km / own_h
    haul_km = _hauls(spec, zones, own_km)
    own_km, own_h = haul_km, np.where(np.isnan(local_kmh) | (haul_km == own_km), own_h, haul_km / local_kmh)
    np.fill_diagonal(distance_km, own_km)
    area_km2 = _areas(zones.area_km2, distance_km, spec.detour)
    if estimated := np.count_nonzero(np.isnan(zones.area_km2)):
        notes.append(
            f"the area of {estimated:,} zone(s) is estimated from distances; give area_km2 to set it"
        )
    if np.isnan(local_kmh).any():
        local_kmh = np.where(np.isnan(local_kmh), _local_kmh(spec, zones.with_area(area_km2)), local_kmh)
    own_km = np.where(np.isnan(own_km), spec.detour * DISC_MEAN * np.sqrt(area_km2), own_km)
    np.fill_diagonal(distance_km, own_km)
    time_h = _times(spec, distance_km, local_kmh) if time_h is None else time_h
    np.fill_diagonal(time_h, np.where(np.isnan(own_h), own_km / local_kmh, own_h))
    notes += both_ways(distance_km, time_h, zones.ids)
    notes += _oversized(zones, distance_km, spec.detour)
    xy_km = zones.xy_km
    if xy_km is None:
        xy_km = _embed(distance_km / spec.detour)
        notes.append("the zones have no coordinates, so maps show a layout fitted to the distances")
    notes += _overlong(zones, haul_km / spec.detour)
    return Skims(distance_km, time_h, xy_km, area_km2, local_kmh, list(dict.fromkeys(notes)), haul_km)


def _hauls(spec: SkimsSpec, zones: Zones, diagonal_km: np.ndarray) -> np.ndarray:
    """`mean_haul_km`, or the diagonal where that is 0 or missing."""
    if spec.mean_haul_km is None:
        return diagonal_km
    try:
        km = zones.columns.numbers(spec.mean_haul_km)
        wrong = (km < 0) | (km > MAX_ROAD_KM / 10)
        zones.columns.refuse(wrong, lambda i: f"{km[i]:g} km is no haul inside a zone; check the unit")
    except InputError as error:
        raise InputError(*(f"mean_haul_km: {problem}" for problem in error.problems)) from None
    return np.where((km > 0) & ~zones.external, km, diagonal_km)


def _overlong(zones: Zones, straight_km: np.ndarray) -> list[str]:
    """A note on zones whose hauls would not fit even if every establishment stood on the edge."""
    radius_km = shapely.minimum_bounding_radius(np.array(zones.polygons, dtype=object))
    if not (overlong := straight_km > 4 / np.pi * radius_km).any():  # the mean chord of a circle
        return []
    return [
        f"the mean haul inside {overlong.sum():,} zone(s), such as {zones.ids[overlong.argmax()]}, is too "
        "long for the boundary, so establishments may stand outside it; check the diagonal, or raise detour"
    ]


def _oversized(zones: Zones, distance_km: np.ndarray, detour: float) -> list[str]:
    """Zones cannot overlap, so a zone's area is seldom much over the square of the way to its neighbour."""
    others = (distance_km > 0) & ~np.eye(len(zones), dtype=bool)
    nearest_km = distance_km.min(axis=1, where=others, initial=np.inf) / detour
    nearest_km[np.isinf(nearest_km)] = _LARGEST_ZONE_KM
    stated = (zones.area_km2 > 0) & shapely.is_missing(zones.polygons) & ~zones.external
    ratios = zones.area_km2[stated] / nearest_km[stated] ** 2
    if not stated.any() or (ratio := np.median(ratios)) < 10:
        return []
    text = (
        f"{zones.columns.table.path}: area_km2 is about {ratio:,.0f} times what the spacing of the zones "
        'leaves room for; convert it under columns, as in area_km2 = "hectares / 100", or check the positions'
    )
    if ratio > 3000:
        raise InputError(text)
    return [text]


def _given_or_extended(
    spec: SkimsSpec, zones: Zones, file: Path | None, time_file: Path | None
) -> tuple[np.ndarray, np.ndarray | None, list[str]]:
    """As `_given`, but the files need not hold added external zones that have a position."""
    try:
        return _given(spec, zones, file, time_file)
    except InputError:
        if not zones.added or (straight_km := _straight_km(zones)) is None:
            raise
    listed_km, listed_h, notes = _given(spec, without_added(zones), file, time_file)
    distance_km = _from_coordinates(
        zones, straight_km, zones.landmass[:, None] == zones.landmass, spec.detour
    )
    time_h = distance_km / spec.trunk_kmh
    listed = slice(len(listed_km))
    distance_km[listed, listed] = listed_km
    time_h[listed, listed] = np.nan if listed_h is None else listed_h
    notes.append(
        f"{file or time_file}: has no full figures for the external zones, so their positions are used"
    )
    return distance_km, None if listed_h is None else time_h, notes


def _given(
    spec: SkimsSpec, zones: Zones, file: Path | None, time_file: Path | None
) -> tuple[np.ndarray, np.ndarray | None, list[str]]:
    """Checked km and hours (None if no file has them) with NaN for a diagonal not given, and the notes."""
    reader = SkimReader(spec, zones)
    problems = reader.problems
    notes = reader.notes
    matrices: dict[Measure, Matrix] = {}
    with problems.catching():
        matrices |= reader.read(file, ["distance"] if time_file else ["distance", "time"]) if file else {}
    with problems.catching():
        matrices |= reader.read(time_file, ["time"]) if time_file else {}
    road = zones.landmass[:, None] == zones.landmass
    straight_km = _straight_km(zones)
    distance_km = time_h = None
    with problems.catching():
        if matrix := matrices.get("distance"):
            distance_km = complete(matrix, road, problems, notes) * km_per_unit(spec, matrix)
            check_distances(matrix, distance_km, straight_km)
        elif file is None:
            distance_km = _from_coordinates(zones, straight_km, road, spec.detour)
    with problems.catching():
        if matrix := matrices.get("time"):
            time_h = complete(matrix, road, problems, notes) * hours_per_unit(spec, matrix)
            if distance_km is not None:
                check_speeds(matrix, distance_km, time_h)
    problems.raise_if_any()
    assert distance_km is not None
    if matrix := matrices.get("distance"):
        notes += unit_notes(spec, matrix, distance_km, time_h, straight_km)
        notes += shortcut_notes(matrix, distance_km, straight_km, zones.area_km2)
    if matrix := matrices.get("time"):
        notes += time_unit_notes(spec, matrix)
    return distance_km, time_h, notes


def _straight_km(zones: Zones) -> np.ndarray | None:
    if zones.lat is not None and zones.lon is not None:
        points = unit_vectors(zones.lat, zones.lon)
        return arc_km(cdist(points, points))
    return None if zones.xy_km is None else cdist(zones.xy_km, zones.xy_km)


def _from_coordinates(
    zones: Zones, straight_km: np.ndarray | None, road: np.ndarray, detour: float
) -> np.ndarray:
    if straight_km is None:
        raise InputError(
            f"{zones.columns.table.path}: has no coordinates to make distances from; add the columns lat and "
            "lon (or x_km and y_km), set geometry, or give a skim file"
        )
    distance_km = detour * straight_km
    distance_km[~road] = np.inf
    np.fill_diagonal(distance_km, np.nan)
    return distance_km


def _areas(known_km2: np.ndarray, distance_km: np.ndarray, detour: float) -> np.ndarray:
    """Fill gaps from the diagonal, else with a square as wide as the way to the nearest zone."""
    area = np.where(np.isnan(known_km2), (distance_km.diagonal() / (detour * DISC_MEAN)) ** 2, known_km2)
    gaps = np.isnan(area)
    ways = distance_km[gaps]
    area[gaps] = (ways.min(axis=1, where=ways > 0, initial=np.inf) / detour) ** 2
    found = np.isfinite(area)
    return np.where(found, area, np.median(area[found]) if found.any() else 1.0)


def _local_kmh(spec: SkimsSpec, zones: Zones) -> np.ndarray:
    try:
        speed = zones.quantity(spec.local_kmh, external=spec.trunk_kmh)
        zones.columns.refuse(
            (speed < 1) | (speed > MAX_KMH),
            lambda i: f"{speed[i]:g} km/h should be from 1 to {MAX_KMH}",
        )
    except InputError as error:
        raise InputError(*(f"local_kmh: {problem}" for problem in error.problems)) from None
    return speed


def _times(spec: SkimsSpec, distance_km: np.ndarray, local_kmh: np.ndarray) -> np.ndarray:
    """The first `local_km` at the harmonic mean of both ends' local speeds, and the rest on trunk roads."""
    time_h = np.add.outer(0.5 / local_kmh, 0.5 / local_kmh)
    time_h *= np.minimum(distance_km, spec.local_km)
    time_h += np.maximum(distance_km - spec.local_km, 0) / spec.trunk_kmh
    return time_h


def _embed(straight_km: np.ndarray) -> np.ndarray:
    """Classical multidimensional scaling of up to `_LANDMARKS` zones, against which all zones are placed."""
    n = len(straight_km)
    if n == 1:
        return np.zeros((1, 2))
    marks = np.linspace(0, n - 1, min(n, _LANDMARKS)).round().astype(int)
    out = straight_km[:, marks]
    back = straight_km[marks].T
    apart = np.where(np.isinf(out) | np.isinf(back), np.minimum(out, back), (out + back) / 2)
    apart[np.isinf(apart)] = apart[np.isfinite(apart)].max()
    apart[marks, np.arange(len(marks))] = 0
    squares = apart**2 - (apart[marks] ** 2).mean(axis=0)
    products = -0.5 * (squares - squares.mean(axis=1, keepdims=True))
    values, vectors = eigh(products[marks])
    values = values[:-3:-1]
    vectors = vectors[:, :-3:-1]
    vectors = vectors * np.sign(
        vectors[np.abs(vectors).round(9).argmax(axis=0), [0, 1]]
    )  # the same on any machine
    real = values > 1e-9 * max(values[0], 1e-9)
    return products @ (vectors * real / np.sqrt(np.where(real, values, 1)))
