"""Reading zone-to-zone matrices from long tables, square tables and OMX files."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from scenarios.errors import InputError, Problems, suggest
from scenarios.parsing.documents import Formula
from scenarios.parsing.expressions import parse
from scenarios.parsing.quantities import NoUnit, Quantity
from scenarios.parsing.units import units_in
from scenarios.region.skims.omx import Axis, OmxFile, is_hdf5, open_omx
from scenarios.region.skims.orientation import destinations_run_down
from scenarios.region.zones.codes import clean_code, match_codes, zeros_note
from scenarios.region.zones.columns import names_in
from scenarios.region.zones.reading import Zones
from scenarios.tables import Table, TableOptions, read_table
from scenarios.tables.column import Column
from scenarios.tables.grid import fold
from scenarios.tables.stated import Statement
from scenarios.tables.table import listed

Measure = Literal["distance", "time"]

_TIME_NAMES = ("time_min", "time_h", "time_s")
_LIKE_TIME = re.compile(
    r"time|dur[aeé]|min(ute?|s?$)|hour|(^|_)(tt|t|h|hrs?|s|secs?)(_|$)|時間|所要|分|zeit|dauer|tiempo|temp[os]|tijd"
)
_UNITS = {"distance": "km", "time": "h"}


class SkimsSpec(TableOptions):
    """Where distances and times come from, and how to make those that are not given."""

    file: str | None = None
    time_file: str | None = None
    origin: str = "origin"
    destination: str = "destination"
    distance: str = "distance_km"
    time: str | None = None
    lookup: str | None = None
    no_road: Annotated[list[float | str], NoUnit("markers")] = Field(default_factory=list)
    distance_unit: Literal["km", "m", "mile"] = "km"
    time_unit: Literal["min", "h", "s"] | None = None
    detour: Annotated[float, Quantity("ratio", 1, 3)] = Field(ge=1, le=10)
    mean_haul_km: Annotated[Formula, Quantity("km", 0.02, 500)] | None = None
    local_kmh: Annotated[Formula, Quantity("km/h", 4, 130)]
    trunk_kmh: Annotated[float, Quantity("km/h", 10, 130)] = Field(ge=1, le=200)
    local_km: Annotated[float, Quantity("km", 0.1, 500)] = Field(ge=0)


@dataclass(frozen=True)
class Matrix:
    """Values in the file's unit and the zones' order, NaN where the file has none."""

    path: Path
    name: str  # of the column or OMX matrix; "" for a square table
    values: np.ndarray
    ids: list[str]
    rows: np.ndarray | None = None  # each pair's row in the file, 0 if it has none
    is_computed: bool = False  # by an expression, which `name` then holds
    stated: Statement | None = None  # what the file says of the unit, with its size in km or hours

    def refuse(self, bad: np.ndarray, fault: str) -> None:
        """Raise `InputError` for the pairs marked `bad`, if any. `fault` may hold {value}."""

        def describe(cell: int) -> str:
            i, j = divmod(cell, len(self.ids))
            row = f"row {self.rows[i, j]}, " if self.rows is not None and self.rows[i, j] else ""
            what = fault.format(value=f"{self.values[i, j]:.9g}")
            return f"{row}from zone {self.ids[i]} to {self.ids[j]}: {self.name or 'the value'} {what}"

        Problems(listed(self.path, np.flatnonzero(bad), describe)).raise_if_any()


class SkimReader:
    """Reads the files of one scenario, gathering `notes` and the `problems` that do not stop the reading."""

    def __init__(self, spec: SkimsSpec, zones: Zones) -> None:
        self.spec = spec
        self.zones = zones
        self.notes: list[str] = []
        self.problems = Problems()

    def read(self, path: Path, measures: Sequence[Measure]) -> dict[Measure, Matrix]:
        """The first of `measures`, and the second if the file has it."""
        if is_hdf5(path):
            return self._omx(path, measures)
        spec = self.spec
        wanted = [spec.origin, spec.destination, spec.distance, *([spec.time] if spec.time else _TIME_NAMES)]
        table = read_table(path, spec, expect=[*wanted, *(n for name in wanted[2:] for n in names_in(name))])
        table = table.marking(self._with_no_road) if spec.no_road else table
        self.notes += table.notes
        if spec.origin in table and spec.destination in table:
            return self._long(table, measures)
        if spec.time and len(measures) > 1:
            self.problems.append(
                f"{path}: a square table cannot also hold time = '{spec.time}'; set time_file"
            )
        return {measures[0]: self._square(table, measures[0])}

    def _with_no_road(self, column: Column) -> Column:
        return replace(column, infinite=tuple(self.spec.no_road))

    def _names(
        self, path: Path, measures: Sequence[Measure], known: list[str], kind: str
    ) -> dict[Measure, str]:
        """The column or matrix that holds each measure, or else an expression over them."""
        by_fold = {fold(name): name for name in known}
        names: dict[Measure, str] = {}
        for measure in measures:
            name = self.spec.distance if measure == "distance" else self.spec.time
            name = name or next((name for name in _TIME_NAMES if name in by_fold), None)
            if name is None and measure != measures[0]:
                self.notes += _unused_times(path, known, names_in(self.spec.distance), kind)
                continue
            name = name or _TIME_NAMES[0]
            if fold(name) in by_fold:
                names[measure] = name if name in known else by_fold[fold(name)]
            elif lacking := sorted(n for n in names_in(name) if fold(n) not in by_fold):
                self.problems.append(
                    f"{path}: has no {kind} '{lacking[0]}'; set {measure}: {suggest(lacking[0], known)}"
                )
            else:
                names[measure] = name
        return names

    def _places(self, path: Path, role: str, *lists: Sequence[str]) -> np.ndarray:
        """Each label's zone, or -1 for a zone outside the study. Each list may spell codes in its own way."""
        cleaned = [[clean_code(label, self.zones.prefix) for label in labels] for labels in lists]
        codes = [code for own in cleaned for code in own]
        places = np.concatenate([match_codes(own, self.zones.ids) for own in cleaned])
        self.notes += zeros_note(path, codes, self.zones.ids, places)
        if extra := sorted({code for code, place in zip(codes, places, strict=True) if place < 0}):
            self.notes.append(
                f"{path}: left out {len(extra):,} code(s) that are not zones, such as '{extra[0]}'"
            )
        absent = np.setdiff1d(np.arange(len(self.zones)), places)
        lone = np.bincount(self.zones.landmass)[self.zones.landmass] == 1
        absent = absent[~lone[absent] | (len(absent) == len(self.zones))]
        hint = f", or correct a code such as '{extra[0]}', which is not a zone" if extra else ""
        messages = listed(
            path, absent, lambda i: f"zone {self.zones.ids[i]} is not among the {role}; add it{hint}"
        )
        Problems(messages).raise_if_any()
        return places

    def _long(self, table: Table, measures: Sequence[Measure]) -> dict[Measure, Matrix]:
        names = self._names(table.path, measures, table.columns, "column")
        origins, i = table.labels(self.spec.origin)
        destinations, j = table.labels(self.spec.destination)
        places = self._places(table.path, "origins or destinations", origins, destinations)
        i = places[i]
        j = places[len(origins) :][j]
        inside = (i >= 0) & (j >= 0)
        table = table if inside.all() else table.take(inside)
        n = len(self.zones)
        ids = self.zones.ids
        cells = (i * n + j)[inside]
        rows = np.zeros(n * n, dtype=np.int32)
        rows[cells[::-1]] = table.rows[::-1]
        self.problems += listed(
            table.path,
            np.flatnonzero(rows[cells] != table.rows),
            lambda k: (
                f"row {table.rows[k]} repeats the pair from zone {ids[cells[k] // n]} to {ids[cells[k] % n]} "
                f"of row {rows[cells[k]]}; keep one, or choose between them with a `filter`"
            ),
        )
        matrices = {}
        for measure, name in names.items():
            with self.problems.catching():
                values = np.full(n * n, np.nan)
                values[cells], stated = _amounts(table, name, _UNITS[measure], self.notes)
                matrices[measure] = Matrix(
                    table.path, name, values.reshape(n, n), ids, rows.reshape(n, n), name not in table, stated
                )
        return matrices

    def _square(self, table: Table, measure: Measure) -> Matrix:
        ids = self.zones.ids
        n = len(self.zones)
        headers = table.columns[1:]
        if (match_codes([clean_code(name, self.zones.prefix) for name in headers], ids) < 0).all():
            raise InputError(
                *(
                    f"{table.path}: has no column '{name}', nor zone codes across its header; set {key}: "
                    f"{suggest(name, table.columns)}"
                    for key, name in (("origin", self.spec.origin), ("destination", self.spec.destination))
                    if name not in table
                )
            )
        across = self._places(table.path, "columns", headers)
        labels, where = table.labels(table.columns[0])
        down = self._places(table.path, "rows", labels)[where]
        self._refuse_repeats(table.path, across, "column")
        self._refuse_repeats(table.path, down, "row")
        table = table if (down >= 0).all() else table.take(down >= 0)
        down = down[down >= 0]
        values = np.full((n, n), np.nan)
        rows = np.zeros(n, dtype=np.int32)
        faults = Problems()
        rows[down] = table.rows
        for name, place in zip(headers, across, strict=True):
            with faults.catching():
                if place >= 0:
                    values[down, place] = table.numbers(name)
        Problems(faults[:20]).raise_if_any()
        by_pair = np.broadcast_to(rows[:, None], (n, n))
        stated = next(iter(table.statements(table.columns[0], _UNITS[measure])), None)
        if label := destinations_run_down(table, headers, self.spec.origin, self.spec.destination):
            self.notes.append(
                f"{table.path}: read with destinations down and origins across, as '{label}' says"
            )
            return Matrix(table.path, "", values.T.copy(), ids, by_pair.T, stated=stated)
        return Matrix(table.path, "", values, ids, by_pair, stated=stated)

    def _refuse_repeats(self, path: Path, places: np.ndarray, kind: str) -> None:
        repeated = np.flatnonzero(np.bincount(places[places >= 0]) > 1)
        messages = listed(
            path, repeated, lambda i: f"zone {self.zones.ids[i]} has more than one {kind}; keep one"
        )
        Problems(messages).raise_if_any()

    def _omx(self, path: Path, measures: Sequence[Measure]) -> dict[Measure, Matrix]:
        if (self.spec.filter is not None or self.spec.columns) and not (
            self.spec.file and self.spec.time_file
        ):
            raise InputError(
                f"{path}: OMX has no rows or columns; replace filter and columns by an expression"
            )
        with open_omx(path, self.zones, self.spec.lookup, self.notes) as file:
            names = self._names(path, measures, file.names, "matrix")
            return {measure: self._omx_formula(file, name, measure) for measure, name in names.items()}

    def _omx_formula(self, file: OmxFile, formula: str, measure: Measure) -> Matrix:
        stored = {fold(name): name for name in file.names}
        if fold(formula) in stored:
            return replace(self._omx_matrix(file, formula), stated=_omx_statement(file, formula, measure))
        read = {n: self._omx_matrix(file, stored[fold(n)]).values.ravel() for n in names_in(formula)}
        values = _computed(file.path, formula, read).reshape(len(self.zones), -1)
        return Matrix(file.path, formula, values, self.zones.ids, is_computed=True)

    def _omx_matrix(self, file: OmxFile, name: str) -> Matrix:
        down, across = (self._omx_places(file.path, axis) for axis in file.axes(name))
        values = np.full((len(self.zones), len(self.zones)), np.nan)
        for start, strip in file.strips(name, self.spec, self.spec.no_road):
            rows = down[start : start + len(strip)]
            values[np.ix_(rows[rows >= 0], across[across >= 0])] = strip[np.ix_(rows >= 0, across >= 0)]
        self.notes[:] = dict.fromkeys(self.notes)  # both axes give the same ones, as a rule
        return Matrix(file.path, name, values, self.zones.ids)

    def _omx_places(self, path: Path, axis: Axis) -> np.ndarray:
        places = axis.places if axis.codes is None else self._places(path, "lookup's zones", axis.codes)
        self._refuse_repeats(path, places, "entry in the lookup")
        return places


def _amounts(table: Table, formula: str, unit: str, notes: list[str]) -> tuple[np.ndarray, Statement | None]:
    """Read a column, or an expression over the columns, with what the file says of its unit."""
    if formula not in table:
        return _computed(table.path, formula, table), None
    values = table.numbers(formula)
    said = table.statements(formula, unit)
    if by_row := next((statement for statement in said if np.ndim(statement.size)), None):
        # Each row has its own unit, in a column that overrules even a name such as distance_km.
        plain = replace(table.column(formula), name="value", copy_of="", headings=(), captions=())
        values = table.with_columns([plain]).in_unit("value", values, unit, [])
        if not by_row.is_wanted_unit:
            notes.append(f"{table.path}: '{formula}' is converted from {by_row.unit}, as {by_row.place} says")
        return values, Statement(unit, 1.0, by_row.place)
    notes += [
        f"{table.path}: '{formula}' is read as {said[0].unit}, as {said[0].place} says, though {other.place} "
        f"says {other.unit}"
        for other in said[1:]
        if not np.isclose(other.size, said[0].size)
    ]
    return values, next(iter(said), None)


def _omx_statement(file: OmxFile, name: str, measure: Measure) -> Statement | None:
    """Find a matrix's unit in its attribute, or else in its name."""
    dimension = "length" if measure == "distance" else "time"
    for text, place in ((file.unit(name), "its attribute"), (name, "its name")):
        if units := [unit for unit in units_in(text) if unit.dimension == dimension]:
            return Statement(units[0].name, units[0].size, place)
    return None


def _computed(path: Path, formula: str, columns: Any) -> np.ndarray:
    """An expression's numbers. Where it reads "no road", that is its result too."""
    expression = parse(formula)
    values = expression(columns)
    if values.dtype.kind != "f":
        raise InputError(f'{path}: "{formula}" gives text; it should give numbers')
    for name in expression.quantities:
        values = np.where(np.isnan(values) & (columns[name] == np.inf), np.inf, values)
    return values


def _unused_times(path: Path, known: list[str], used: set[str], kind: str) -> list[str]:
    unused = [name for name in known if _LIKE_TIME.search(fold(name)) and name not in used]
    return [f"{path}: times are estimated; set time to use a {kind} such as '{name}'" for name in unused[:1]]
