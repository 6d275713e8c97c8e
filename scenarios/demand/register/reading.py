"""Read the user's register of firms. Every row is used, or is counted and named."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from scenarios.demand.register.classifications import UNKNOWN, industries_of
from scenarios.demand.register.rows import as_written, identities, ids_of, labelled, note_on
from scenarios.demand.register.sizes import employees_of
from scenarios.errors import InputError
from scenarios.region.account import some
from scenarios.region.points import NOWHERE, Points, read_points
from scenarios.region.zones.reading import Zones
from scenarios.settings.demand.firms import STAFF, Classification, FirmsSpec
from scenarios.tables import Table
from scenarios.tables.shaping import doubts_on

ID_NAMES = ("firm", "firm_id", "id")
SIZE_NAMES = ("employees", "jobs", "staff", "employment", "size", "size_band")
# The columns that may hold the industry, each with the classification that its name implies.
INDUSTRY_NAMES: dict[str, Classification | None] = {
    "industry": None,
    "nace": "nace",
    "isic": "nace",
    "sic": "nace",
    "naics": "naics",
    "jsic": "jsic",
}


@dataclass(frozen=True, eq=False)
class ListedFirms:
    """The establishments of a register that take part in the study.

    Attributes:
        id: As the register has it, or "row 7" where it has none.
        identity: A text that no other row has, and that stays the same when rows are added. It keys draws.
        industry: Such as "F" or "G47".
        xy_km: NaN for a firm of which only the zone is known.
        rows_lost: How many rows had no place or no industry. Those outside the region do not count.
    """

    id: np.ndarray
    identity: np.ndarray
    industry: np.ndarray
    employees: np.ndarray
    zone: np.ndarray
    xy_km: np.ndarray
    rows_lost: int
    notes: list[str]

    def __len__(self) -> int:
        return len(self.id)

    @classmethod
    def nobody(cls) -> "ListedFirms":
        """Return the firms of a study that lists only depots."""
        text = np.empty(0, object)
        return cls(text, text, np.empty(0, "U3"), np.empty(0), np.empty(0, np.int64), np.empty((0, 2)), 0, [])


def read_register(path: Path, spec: FirmsSpec, zones: Zones, crs: str | None) -> ListedFirms:
    """Read, place and class the firms. Raises `InputError` if a column is lacking, or no row can be used."""
    expected = [spec.id or "firm", *INDUSTRY_NAMES, *SIZE_NAMES]
    points = read_points(path, spec, expected, zones, crs)
    table = points.table
    notes = list(table.notes)
    ids = ids_of(table, spec.id, ID_NAMES)
    names = labelled(table, ids)
    industry, codes = _industries(table, spec, notes)

    is_placed = points.zone != NOWHERE
    is_classed = industry != UNKNOWN
    is_used = is_placed & is_classed
    _refuse_if_none(points, is_classed, codes)
    left_out = {
        "lie outside the region": points.is_outside,
        "have neither a position nor a zone of the region": ~is_placed & ~points.is_outside,
        f"have no known industry (codes {some(map(repr, codes[is_placed & ~is_classed].tolist()))})": (
            is_placed & ~is_classed
        ),
    }
    for reason, rows in left_out.items():
        notes += note_on(table, names, rows, f"{reason}, and are left out")
    notes += note_on(
        table,
        names,
        is_used & np.isnan(points.xy_km[:, 0]),
        "have only a zone, and are placed in it by chance",
    )
    employees = _sizes(table, spec, names, is_used, notes)

    identity = identities(ids[is_used], industry[is_used], points.zone[is_used], points.xy_km[is_used], zones)
    is_repeat = np.zeros(len(table), bool)
    is_repeat[is_used] = (identity != ids[is_used]) & (ids[is_used] != "")
    notes += note_on(
        table, names, is_repeat, "repeat an id, and count as further establishments of that firm"
    )
    return ListedFirms(
        id=names[is_used],
        identity=identity,
        industry=industry[is_used],
        employees=employees[is_used],
        zone=points.zone[is_used],
        xy_km=points.xy_km[is_used],
        rows_lost=int(np.count_nonzero(~is_used & ~points.is_outside)),
        notes=notes,
    )


def _column(table: Table, names: tuple[str, ...], what: str) -> str:
    column = next((name for name in names if name in table), None)
    if column is None:
        raise InputError(
            f"{table.path}: has no column '{names[0]}'; name the one that holds {what}, as in "
            f'columns.{names[0]} = "NAME". Its columns are {some(table.columns)}'
        )
    return column


def _industries(table: Table, spec: FirmsSpec, notes: list[str]) -> tuple[np.ndarray, np.ndarray]:
    """Return each row's industry, and the code that it was read from."""
    column = _column(table, tuple(INDUSTRY_NAMES), "the codes of industries")
    source = (table.column(column).copy_of or column).casefold()
    implied = next((kind for name, kind in reversed(INDUSTRY_NAMES.items()) if name in source), None)
    classification = spec.classification or implied or "nace"
    if spec.classification is None and implied in (None, "nace") and "nace" not in source:
        notes.append(
            f"{table.path}: '{source}' is read as NACE Rev. 2, which has the codes of ISIC and of the UK's "
            'SIC 2007; set classification = "nace" to confirm that, or "naics" or "jsic"'
        )
    elif implied not in (None, classification):
        notes.append(
            f"{table.path}: '{source}' is read as {classification}, though its name suggests {implied}"
        )
    labels, where = table.labels(column)
    rows = np.bincount(where, minlength=len(labels)).tolist()
    industries = industries_of([as_written(label) for label in labels], rows, classification)
    return np.array(industries, "U3")[where], np.array(labels, object)[where]


def _sizes(
    table: Table, spec: FirmsSpec, names: np.ndarray, is_used: np.ndarray, notes: list[str]
) -> np.ndarray:
    """Return each row's employees. A firm with none still has its owner."""
    column = _column(table, SIZE_NAMES, "employees or their bands")
    employees, is_band = employees_of(table, column, spec.sizes)
    notes += doubts_on(table.take(is_used), column)
    notes += STAFF.remarks(f"{table.path}: column '{column}'", employees[is_used], table.rows[is_used])
    labels, where = table.labels(column)
    written = np.array(labels, object)[where]
    if (is_band & is_used).any():
        sizes = dict(zip(written[is_band & is_used], employees[is_band & is_used], strict=True))
        read = some(f"'{band}' as {size:.3g}" for band, size in sorted(sizes.items(), key=lambda b: b[1]))
        notes.append(f"{table.path}: bands of employees are read as one size each: {read}")
    is_unknown = is_used & np.isnan(employees)
    if is_unknown.sum() == is_used.sum():
        raise InputError(
            f"{table.path}: '{column}' holds no number or band of employees, but {some(map(repr, written))}; "
            "say what these stand for, as in sizes = { micro = 3, small = 20 }"
        )
    fate = (
        f"have no readable size ({some(map(repr, written[is_unknown]))}; `sizes` can say what a word means), "
        f"and are given {spec.unknown_size:g} employees"
    )
    notes += note_on(table, names, is_unknown, fate)
    return np.maximum(np.where(np.isnan(employees), spec.unknown_size, employees), 1)


def _refuse_if_none(points: Points, is_classed: np.ndarray, codes: np.ndarray) -> None:
    path = points.table.path
    is_placed = points.zone != NOWHERE
    if not is_placed.any():
        raise InputError(
            f"{path}: none of its {len(is_placed):,} rows lies in a zone of the region; check crs, the order "
            "of the coordinates, or the zone codes"
        )
    if not (is_placed & is_classed).any():
        raise InputError(
            f"{path}: none of its industries is known, such as {some(map(repr, codes[is_placed]))}; "
            "check classification"
        )
