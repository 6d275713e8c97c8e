"""The zones of a study: their codes, statistics, positions and outlines."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import Field

from scenarios.documents import Formula
from scenarios.errors import InputError, Problems, suggest
from scenarios.expressions import parse
from scenarios.geometry import Boundaries, read_boundaries
from scenarios.tables import Table, TableOptions, read_table
from scenarios.tables.grid import fold
from scenarios.tables.table import listed
from scenarios.zone_codes import bare, clean_code, is_total, match_codes, zeros_note
from scenarios.zone_columns import ZoneColumns
from scenarios.zone_positions import place_zones

MAX_ZONES = 20_000


class ZonesSpec(TableOptions):
    """Where the zones are and how to read them."""

    file: str
    id: str = "zone"
    strip_prefix: str = ""
    keep_prefixes: list[str] = Field(default_factory=list)
    geometry: str | None = None
    geometry_id: str | None = None
    columns: dict[str, Formula] = Field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Zones:
    """Zones sorted by code, as text. `name in zones` asks whether there is such a column."""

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

    def quantity(self, formula: str | float) -> np.ndarray:
        """A column, expression or number for every zone. Missing, negative or infinite values are refused."""
        values = self.columns.numbers(formula)
        self.columns.refuse(~np.isfinite(values) | (values < 0), lambda i: _fault(formula, values[i]))
        return values

    def with_area(self, area_km2: np.ndarray) -> "Zones":
        """The same zones with other areas, which formulas see too."""
        return replace(self, area_km2=area_km2, columns=self.columns.adding("area_km2", area_km2))

    @cached_property
    def _places(self) -> dict[str, int]:
        return {code: place for place, code in enumerate(self.ids)}


def _fault(formula: str | float, value: float) -> str:
    if np.isnan(value):
        return f"{formula} is missing or undefined; fill it in (write 0 if there is none)"
    return f"{formula} = {value:g} should be a finite number, 0 or more"


def read_zones(
    spec: ZonesSpec,
    file: Path,
    geometry: Path | None,
    join: Callable[[ZoneColumns], ZoneColumns] = lambda columns: columns,
) -> Zones:
    """Read and check the zone table and its boundaries. Raises `InputError` with every problem found.

    `join` adds the columns of other tables, before the scenario's own are derived.
    """
    read = {name for formula in spec.columns.values() for name in parse(formula).names}
    table = read_table(file, spec, expect={spec.id, *read})
    problems, notes = Problems(), list(table.notes)
    boundaries = None
    if geometry is not None:
        keys = [spec.geometry_id] if spec.geometry_id else [spec.id, "zone", "code", "id"]
        with problems.catching():
            boundaries = read_boundaries(geometry, keys, spec.strip_prefix)
    with problems.catching():
        columns = _derive(spec, join(_select(spec, table, boundaries, problems, notes)), problems)
        zones = _assemble(columns, boundaries, problems, notes)
    problems.raise_if_any()
    return replace(zones, prefix=spec.strip_prefix)


def _select(
    spec: ZonesSpec, table: Table, boundaries: Boundaries | None, problems: Problems, notes: list[str]
) -> ZoneColumns:
    """The rows that are zones of the study, sorted by code."""
    if spec.id not in table:
        raise InputError(
            f"{table.path}: has no column '{spec.id}'; set id to the column of zone codes: "
            f"{suggest(spec.id, table.columns)}"
        )
    labels, where = table.labels(spec.id)
    labels = [clean_code(label, spec.strip_prefix) for label in labels]
    if boundaries is not None:
        labels = _restore_zeros(labels, boundaries, notes)
    codes = np.array(labels, dtype=object)[where]
    blank = codes == ""
    kept = _kept(spec, table.path, labels)[where]
    if np.count_nonzero(kept) > MAX_ZONES + 1:  # spare an oversized table the search for its total
        _check_count(table.path, int(kept.sum()))
    totals = _totals(table, codes, kept | blank)
    notes += listed(table.path, table.rows[totals], lambda row: f"left out row {row} as a total, not a zone")
    problems += listed(
        table.path,
        table.rows[blank & ~totals],
        lambda row: f"row {row} has no code in '{spec.id}'; fill it in, or set skip_rows if it is a header",
    )
    first: dict[str, int] = {}
    rows = np.flatnonzero(kept & ~blank & ~totals).tolist()
    repeats = [i for i in rows if first.setdefault(codes[i], i) != i]
    problems += listed(
        table.path,
        repeats,
        lambda i: (
            f"row {table.rows[i]} repeats zone {codes[i]} of row {table.rows[first[codes[i]]]}; keep one"
        ),
    )
    _check_count(table.path, len(first))
    ids = sorted(first)
    return ZoneColumns(table.take([first[code] for code in ids]), ids).adding("zone", np.array(ids))


def _check_count(path: Path, count: int) -> None:
    if count == 0:
        raise InputError(f"{path}: has no zones; add a row for each under the header")
    if count > MAX_ZONES:
        raise InputError(
            f"{path}: {count:,} zones are over the limit of {MAX_ZONES:,}; merge zones, or set keep_prefixes"
        )


def _restore_zeros(codes: list[str], boundaries: Boundaries, notes: list[str]) -> list[str]:
    """Spell codes as the boundaries do, where those have kept leading zeros that the table has lost."""
    theirs = list(boundaries.features)
    places = match_codes(codes, theirs)
    notes += zeros_note(boundaries.path, codes, theirs, places)
    return [
        theirs[i] if i >= 0 and code == bare(code) else code for code, i in zip(codes, places, strict=True)
    ]


def _kept(spec: ZonesSpec, path: Path, codes: list[str]) -> np.ndarray:
    """Which codes start with one of `keep_prefixes`."""
    prefixes = tuple(spec.keep_prefixes) or ("",)
    kept = np.array([code.startswith(prefixes) for code in codes], dtype=bool)
    digits = [code for code in codes if code.isdigit()]
    width = max(map(len, digits), default=0)
    if width >= 4 and all(len(code) >= width - 1 and code[0] != "0" for code in digits):
        for code in digits:
            if code.startswith(prefixes) != code.zfill(width).startswith(prefixes):
                raise InputError(
                    f"{path}: the code {code} seems to have lost the leading zero of {code.zfill(width)}, "
                    "which changes what keep_prefixes keeps; save the codes as text of equal length"
                )
    if unused := [p for p in spec.keep_prefixes if not any(code.startswith(p) for code in codes)]:
        raise InputError(
            f"{path}: no zone code starts with {' or '.join(map(repr, unused))}; the codes look like "
            f"{', '.join(codes[:3])}; correct keep_prefixes or strip_prefix"
        )
    return kept


def _totals(table: Table, codes: np.ndarray, among: np.ndarray) -> np.ndarray:
    """Rows called a total by their code, or by a name in one of the first columns."""
    rows = np.flatnonzero(among)
    totals = np.zeros(len(table), dtype=bool)
    totals[rows] = [is_total(code) for code in codes[rows]]
    uncoded = np.array([not code.strip("0-") for code in codes[rows]], dtype=bool)
    part = table.take(rows)
    repeated = Counter(map(fold, table.columns))
    for name in [*table.columns[:4], "name"]:
        if repeated[fold(name)] == 1:
            labels, where = part.labels(name)
            marked = np.array([is_total(label) for label in labels], dtype=bool)[where]
            # A column such as sex or year may say Total for real zones; a name does so once.
            is_name = marked.sum() == 1 and len(labels) > 0.8 * len(rows)
            totals[rows] |= marked & (is_name or (uncoded & ~marked.all()))
    return totals


def _derive(spec: ZonesSpec, columns: ZoneColumns, problems: Problems) -> ZoneColumns:
    """Add the scenario's own columns, each of which may read the earlier ones."""
    failed: set[str] = set()
    for name, formula in spec.columns.items():
        failed.add(fold(name))
        if not (failed - {fold(name)}) & set(map(fold, parse(formula).names)):
            with problems.catching(f"columns.{name}"):
                is_text = fold(name) in ("name", "landmass")
                columns = columns.adding(
                    name, columns.text(formula) if is_text else columns.evaluate(formula)
                )
                failed.remove(fold(name))
    if failed & {"lat", "lon", "x_km", "y_km"}:
        raise InputError(*problems)  # the positions cannot be checked without them
    return columns


def _assemble(
    columns: ZoneColumns, boundaries: Boundaries | None, problems: Problems, notes: list[str]
) -> Zones:
    ids = columns.ids
    area_km2 = np.full(len(ids), np.nan)
    if "area_km2" in columns:
        with problems.catching():
            area_km2 = columns.numbers("area_km2")
            columns.refuse(np.isinf(area_km2) | (area_km2 < 0), lambda i: _fault("area_km2", area_km2[i]))
    at = place_zones(columns, _shapes(ids, boundaries, notes) if boundaries else [None] * len(ids))
    drawn = np.array([np.nan if polygon is None else polygon.area for polygon in at.polygons])
    _check_areas(columns.table.path, area_km2, drawn)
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
    theirs = list(boundaries.features)
    places = match_codes(ids, theirs)
    if (places < 0).all():
        raise InputError(
            f"{boundaries.path}: no value of the property '{boundaries.key}' ({', '.join(theirs[:3])}) is a "
            f"zone code ({', '.join(ids[:3])}); set geometry_id or strip_prefix"
        )
    if lacking := [code for code, place in zip(ids, places, strict=True) if place < 0]:
        notes.append(f"{boundaries.path}: has no boundary for {len(lacking):,} zone(s), such as {lacking[0]}")
    return boundaries.shapes([theirs[place] if place >= 0 else None for place in places])


def _check_areas(path: Path, stated: np.ndarray, drawn: np.ndarray) -> None:
    both = (stated > 0) & (drawn > 0)
    if both.any() and (ratio := np.median(stated[both] / drawn[both])) > 50:
        raise InputError(
            f"{path}: area_km2 is about {ratio:,.0f} times the area of the boundaries; "
            'convert it under columns, as in area_km2 = "hectares / 100"'
        )


def _landmasses(columns: ZoneColumns, notes: list[str]) -> np.ndarray:
    if "landmass" not in columns:
        return np.zeros(len(columns.ids), dtype=np.int64)
    labels = [fold(label) for label in columns.text("landmass")]
    if "" in labels and any(labels):
        notes.append(f"{columns.table.path}: the {labels.count(''):,} zone(s) with no landmass share one")
    return np.unique(labels, return_inverse=True)[1].astype(np.int64)
