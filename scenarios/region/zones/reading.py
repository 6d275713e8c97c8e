"""The zones of a study: their codes, statistics, positions and outlines."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from scenarios.errors import InputError, Problems, suggest
from scenarios.region.gis.projection import Projection
from scenarios.region.zones.boundaries import Boundaries
from scenarios.region.zones.codes import clean_code, match_codes
from scenarios.region.zones.columns import ZoneColumns, names_in
from scenarios.region.zones.positions import place_zones
from scenarios.region.zones.table import ZonesSpec, open_files, select_zones
from scenarios.tables.grid import fold

_KM2_PER_SQUARE_MILE = 2.59


@dataclass(frozen=True, eq=False)
class Zones:
    """Zones sorted by code, as text, and then any `added` ones. `name in zones` asks for a column."""

    ids: list[str]
    names: list[str]
    landmass: np.ndarray  # zones on different landmasses have no road between them
    xy_km: np.ndarray | None
    lat: np.ndarray | None
    lon: np.ndarray | None
    polygons: list[Any] = field(repr=False)  # in the plane of `xy_km`; None for a zone without one
    area_km2: np.ndarray  # NaN if unknown, 0 for a point
    notes: list[str]
    columns: ZoneColumns = field(repr=False)
    prefix: str = ""  # stripped from codes, here and in the files that refer to them
    keep_prefixes: tuple[str, ...] = ()  # if there are any, other codes lie outside the study
    external_nodes: dict[str, str] = field(default_factory=dict)  # by external zone: its road node, or ""
    # By external zone, those of its keys that say what vehicles cross there.
    external_traffic: dict[str, dict[str, Any]] = field(default_factory=dict)
    added: int = 0  # the last so many are external zones that the zone table does not list
    areas: dict[str, Any] = field(default_factory=dict, repr=False)  # the scenario's, each an `Area`

    @cached_property
    def external(self) -> np.ndarray:
        """True for each zone that lies outside the region."""
        return np.array([code in self.external_nodes for code in self.ids], bool)

    @cached_property
    def nodes(self) -> list[str]:
        """The road node that an external zone was given; "" for every other zone."""
        return [self.external_nodes.get(code, "") for code in self.ids]

    @cached_property
    def stations(self) -> np.ndarray:
        """True for each external zone at a road node, where it marks the region's boundary."""
        return np.array(self.nodes) != ""

    @cached_property
    def projection(self) -> Projection | None:
        """From degrees to the plane of `xy_km`; None if the zones have no degrees."""
        if self.lat is None or self.lon is None:
            return None
        return Projection.about(self.lat[: len(self) - self.added], self.lon[: len(self) - self.added])

    def __len__(self) -> int:
        return len(self.ids)

    def __contains__(self, name: object) -> bool:
        return name in self.columns

    def index(self, code: str | int) -> int:
        """The position of a zone. Leading zeros may differ if only one zone matches."""
        cleaned = clean_code(code, self.prefix)
        place = self._places.get(cleaned)
        place = int(match_codes([cleaned], self.ids)[0]) if place is None else place
        if place < 0:
            raise InputError(
                f"there is no zone '{code}' in {self.columns.table.path}: {suggest(cleaned, self.ids)}"
            )
        return place

    def quantity(self, formula: str | float, external: float = 0.0) -> np.ndarray:
        """A column, expression or number for every inner zone, and `external` for the others. Missing,
        negative or infinite values are refused."""
        values = np.where(self.external, external, self.columns.numbers(formula))
        self.columns.refuse(
            ~np.isfinite(values) | (values < 0), lambda i: _fault(formula, values[i]), formula
        )
        return values

    def with_area(self, area_km2: np.ndarray) -> "Zones":
        """The same zones with other areas, which formulas see too."""
        return replace(self, area_km2=area_km2, columns=self.columns.adding("area_km2", area_km2))

    @cached_property
    def _places(self) -> dict[str, int]:
        return {code: place for place, code in enumerate(self.ids)}


class FaultyZones(InputError):
    """Problems that leave the columns readable, so that what a scenario asks of them can still be checked."""

    zones: Zones


def _fault(formula: str | float, value: float) -> str:
    if np.isnan(value):
        return f"{formula} is missing or undefined; fill it in (write 0 if there is none)"
    return f"{formula} = {value:g} should be a finite number, 0 or more"


def read_zones(
    spec: ZonesSpec,
    file: Path,
    geometry: Path | None,
    join: Callable[[ZoneColumns, list[str]], ZoneColumns] = lambda columns, notes: columns,
) -> Zones:
    """Read and check the zone table and its boundaries. Raises `InputError` with every problem found.

    `join` adds the columns of other tables, and its notes, before the scenario's own are derived.
    """
    problems = Problems()
    notes = list[str]()
    table, boundaries = open_files(spec, file, geometry, problems, notes)
    columns = zones = None
    with problems.catching():
        columns = _derive(spec, join(select_zones(spec, table, boundaries, problems, notes), notes), problems)
        zones = _assemble(columns, boundaries, None if geometry else spec.crs, problems, notes)
    if columns is None or not all(fold(name) in columns.derived for name in spec.columns):
        raise InputError(*dict.fromkeys(problems))
    zones = replace(
        zones or _unplaced(columns), prefix=spec.strip_prefix, keep_prefixes=tuple(spec.keep_prefixes)
    )
    if problems:
        error = FaultyZones(*dict.fromkeys(problems))
        error.zones = zones
        raise error
    return zones


def _unplaced(columns: ZoneColumns) -> Zones:
    ids = columns.ids
    ones = np.ones(len(columns.ids))
    columns = columns if "area_km2" in columns else columns.adding("area_km2", ones)
    return Zones(
        ids, ids, np.zeros(len(ids), np.int64), None, None, None, [None] * len(ids), ones, [], columns
    )


def _derive(spec: ZonesSpec, columns: ZoneColumns, problems: Problems) -> ZoneColumns:
    """Add the scenario's own columns, each of which may read the earlier ones."""
    failed: set[str] = set()
    for name, formula in spec.columns.items():
        failed.add(fold(name))
        if not (failed - {fold(name)}) & set(map(fold, names_in(formula))):
            with problems.catching(f"columns.{name}"):
                columns = columns.deriving(name, formula)
                failed.remove(fold(name))
    if failed & {"lat", "lon", "x_km", "y_km"}:
        raise InputError(*problems)  # the positions cannot be checked without them
    return columns


def _assemble(
    columns: ZoneColumns, boundaries: Boundaries | None, crs: str | None, problems: Problems, notes: list[str]
) -> Zones:
    ids = columns.ids
    area_km2 = np.full(len(ids), np.nan)
    if "area_km2" in columns:
        with problems.catching():
            area_km2 = columns.numbers("area_km2")
            columns.refuse(np.isinf(area_km2) | (area_km2 < 0), lambda i: _fault("area_km2", area_km2[i]))
    at = place_zones(columns, _shapes(ids, boundaries, notes) if boundaries else [None] * len(ids), crs)
    drawn = np.array([np.nan if polygon is None else polygon.area for polygon in at.polygons])
    notes += _check_areas(columns.table.path, area_km2, drawn, at.lat)
    area_km2 = np.where(np.isnan(area_km2), drawn, area_km2)
    for name, values in (("area_km2", area_km2), ("lat", at.lat), ("lon", at.lon)):
        if values is not None and not np.isnan(values).all():
            columns = columns.adding(name, values)
    names = columns.text("name").tolist() if "name" in columns else ids
    return Zones(
        ids=ids,
        names=[name or code for name, code in zip(names, ids, strict=True)],
        landmass=_landmasses(columns, notes),
        xy_km=at.xy_km,
        lat=at.lat,
        lon=at.lon,
        polygons=at.polygons,
        area_km2=area_km2,
        notes=notes + at.notes,
        columns=columns,
    )


def _shapes(ids: list[str], boundaries: Boundaries, notes: list[str]) -> list[Any]:
    path = boundaries.layer.table.path
    theirs = list(boundaries.features)
    places = match_codes(ids, theirs)
    if (places < 0).all():
        raise InputError(
            f"{path}: no value of the property '{boundaries.key}' ({', '.join(theirs[:3])}) is a "
            f"zone code ({', '.join(ids[:3])}); set geometry_id or strip_prefix"
        )
    if lacking := [code for code, place in zip(ids, places, strict=True) if place < 0]:
        notes.append(f"{path}: has no boundary for {len(lacking):,} zone(s), such as {lacking[0]}")
    return boundaries.shapes([theirs[place] if place >= 0 else None for place in places])


def _check_areas(path: Path, stated: np.ndarray, drawn: np.ndarray, lat: np.ndarray | None) -> list[str]:
    """A stated area may be smaller than the boundary, as land is. One in square miles is so in every zone."""
    both = (stated > 0) & (drawn > 0)
    ratio = np.median(stated[both] / drawn[both]) if both.any() else 1.0
    text = (
        f"{path}: area_km2 is about {float(f'{ratio:.2g}'):,.9g} times the area of the boundaries; "
        'if it is in another unit, convert it under columns, as in area_km2 = "hectares / 100"'
    )
    if ratio > 50:
        raise InputError(text)
    if (
        lat is not None
        and ratio > 1.1
        and abs(ratio * np.median(np.cos(np.radians(lat[both])) ** 2) - 1) < 0.03
    ):
        return [
            f"{path}: area_km2 is {ratio:.2f} times the area of the boundaries, as if measured in Web "
            "Mercator; leave it out, and the boundaries are measured on the ground"
        ]
    return [text] if ratio > 2 or ratio < 0.02 or abs(ratio * _KM2_PER_SQUARE_MILE - 1) < 0.08 else []


def _landmasses(columns: ZoneColumns, notes: list[str]) -> np.ndarray:
    if "landmass" not in columns:
        return np.zeros(len(columns.ids), dtype=np.int64)
    labels = [fold(label).rstrip(".,;") for label in columns.text("landmass")]
    if "" in labels and any(labels):
        notes.append(f"{columns.table.path}: the {labels.count(''):,} zone(s) with no landmass share one")
    return np.unique(labels, return_inverse=True)[1].astype(np.int64)
