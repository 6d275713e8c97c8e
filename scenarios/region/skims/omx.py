"""The one reader of OMX files, for skims, flows and cars."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from scenarios.errors import InputError, suggest
from scenarios.region.zones.codes import bare, clean_code, match_codes
from scenarios.region.zones.reading import Zones
from scenarios.region.zones.table import MAX_ZONES
from scenarios.tables import TableOptions
from scenarios.tables.grid import fold
from scenarios.tables.numbers import reading
from scenarios.tables.options import EVERY_COLUMN, by_column

_MAX_OMX_ZONES = MAX_ZONES * 5 // 2
_ROWS_AT_ONCE = 256  # the file may cover far more zones than the study
_ROWS = 0
_COLUMNS = 1


class Axis(NamedTuple):
    """The rows or the columns of a matrix.

    Attributes:
        codes: As the lookup lists them, or None if the file has no lookup.
        places: The position of each among the study's zones, or -1.
    """

    codes: list[str] | None
    places: np.ndarray

    @property
    def strangers(self) -> list[str]:
        """The codes, or else the numbers, of those that are no zone of the study."""
        return [self.codes[k] if self.codes else str(k + 1) for k in np.flatnonzero(self.places < 0)]


def is_hdf5(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return file.read(4) == b"\x89HDF"
    except OSError:
        return False  # the table reader says why


@contextmanager
def open_omx(path: Path, zones: Zones, lookup: str | None, notes: list[str]) -> Iterator["OmxFile"]:
    """Open a file for reading. Any fault of the file that shows in the block becomes an `InputError`."""
    import openmatrix  # slow to import, and seldom needed

    try:
        with openmatrix.open_file(str(path), "r") as file:
            yield OmxFile(path, file, zones, lookup, notes)
    except InputError:
        raise
    except (OSError, LookupError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"{path}: cannot be read as OMX ({error}); export it again") from None


class OmxFile:
    """An open file, whose matrices have the `names`. `lookup` is the one that the user has chosen, if any."""

    def __init__(self, path: Path, file: Any, zones: Zones, lookup: str | None, notes: list[str]) -> None:
        self.path = path
        self.names: list[str] = list(file.list_matrices())
        self._file = file
        self._zones = zones
        self._lookup = lookup
        self._notes = notes

    def axes(self, name: str, *, may_lack_zones: bool = False) -> tuple[Axis, Axis]:
        """Find the zones of a matrix's rows, which are the origins, and of its columns.

        A matrix of cars `may_lack_zones`, so without a lookup its rows can go by the zones' numbers.
        """
        shape = tuple(map(int, self._file[name].shape))
        if len(shape) != 2 or shape[0] != shape[1] or shape[0] > _MAX_OMX_ZONES:
            raise InputError(
                f"{self.path}: the matrix '{name}' has the shape {shape}; "
                f"it should be square, with at most {_MAX_OMX_ZONES:,} zones"
            )
        known = list(self._file.list_mappings())
        if self._lookup is not None and self._lookup not in known:
            raise InputError(f"{self.path}: has no lookup '{self._lookup}': {suggest(self._lookup, known)}")
        if not known:
            axis = Axis(None, self._by_position(shape[0], may_lack_zones))
            return axis, axis
        return self._axis(known, _ROWS, shape[0]), self._axis(known, _COLUMNS, shape[0])

    def strips(
        self, name: str, options: TableOptions, no_road: Sequence[Any] = ()
    ) -> Iterator[tuple[int, np.ndarray]]:
        """Read some rows at a time, with the number of the first. Its NA and `missing` become NaN."""
        stored = self._file[name]
        meanings = [(_numbers(np.ravel(_attribute(stored, "NA", ()))), np.nan)]
        for given, meaning in ((options.missing, np.nan), (options.zero, 0), (list(no_road), np.inf)):
            for key, markers in by_column(given).items():
                if key == EVERY_COLUMN or fold(key) == fold(name):
                    meanings.append((_numbers(markers), meaning))
        for start in range(0, stored.shape[0], _ROWS_AT_ONCE):
            strip = np.array(stored[start : start + _ROWS_AT_ONCE], float)
            for numbers, meaning in meanings:
                strip[np.isin(strip, numbers)] = meaning
            yield start, strip

    def unit(self, name: str) -> str:
        """Read the unit that a matrix states in an attribute, or "" if it states none."""
        stored = self._file[name]
        return "".join(map(_text, np.ravel(_attribute(stored, "units", _attribute(stored, "unit", "")))))

    def _axis(self, known: list[str], dimension: int, size: int) -> Axis:
        """Choose the lookup that names most of the zones. The attribute DIM ties one to an axis."""
        nodes = {name: self._file.lookup[name] for name in known}
        own = [n for n in known if np.ravel(_attribute(nodes[n], "DIM", dimension))[0] == dimension] or known
        chosen = [name for name in own if name == self._lookup] or own
        axes = {}
        for name in chosen:
            if nodes[name].shape == (size,):
                codes = [_text(entry) for entry in nodes[name][:]]
                cleaned = [clean_code(code, self._zones.prefix) for code in codes]
                axes[name] = Axis(codes, match_codes(cleaned, self._zones.ids))
        if not axes:
            raise InputError(
                f"{self.path}: the lookup '{chosen[0]}' should list {size:,} zones; export it again"
            )
        found = {name: len(set(axis.places) - {-1}) for name, axis in axes.items()}
        best = [name for name in found if found[name] == max(found.values())]
        if any(not np.array_equal(axes[name].places, axes[best[0]].places) for name in best):
            raise InputError(
                f"{self.path}: the lookups {', '.join(best)} order the zones differently; set lookup to one"
            )
        return axes[best[0]]

    def _by_position(self, size: int, may_lack_zones: bool) -> np.ndarray:
        """Find the zone of each row in a file without a lookup."""
        ids = self._zones.ids
        n = len(ids)
        numbers = [int(bare(code)) for code in ids] if all(bare(code).isdecimal() for code in ids) else []
        order = np.array(sorted(range(n), key=(numbers or ids).__getitem__))
        counted = sorted(numbers) in (list(range(n)), list(range(1, n + 1)))
        in_file_order = bool((np.diff(self._zones.columns.table.rows[order]) > 0).all())
        if not ((counted and size >= n) or (in_file_order and size == n)):
            return self._by_number(size, numbers if may_lack_zones else [])
        rest = f", and the other {size - n:,} are left out" if size > n else ""
        self._notes.append(
            f"{self.path}: has no lookup, so its rows are taken as zones {ids[order[0]]} to {ids[order[-1]]} "
            f"in ascending order{rest}"
        )
        return np.concatenate([order, np.full(size - n, -1)])

    def _by_number(self, size: int, numbers: list[int]) -> np.ndarray:
        """Take row 1 as zone 1 and so on, where the zones' numbers leave gaps or go beyond the matrix."""
        if not numbers or min(numbers) > size:
            raise InputError(
                f"{self.path}: has no lookup, and it is not clear how its {size:,} rows match the "
                f"{len(self._zones):,} zones; add a lookup of zone codes, or number the zones from 1 in the "
                "matrix's order"
            )
        self._notes.append(f"{self.path}: has no lookup, so its rows are taken as zones 1 to {size:,}")
        return match_codes([str(k + 1) for k in range(size)], [str(number) for number in numbers])


def _attribute(node: Any, name: str, default: Any) -> Any:
    return next((node.attrs[key] for key in node.attrs if key.lower() == name.lower()), default)


def _numbers(markers: Any) -> list[float]:
    """List the markers that are numbers, each also as a matrix of 32-bit floats would hold it."""
    numbers = [float(m) if isinstance(m, np.number) else reading(_text(m), ".") for m in markers]
    known = np.array([number for number in numbers if number is not None], float)
    with np.errstate(over="ignore"):
        return [*known, *known.astype("f4").astype(float)]


def _text(entry: Any) -> str:
    if isinstance(entry, bytes):
        return entry.decode(errors="replace")
    return f"{entry:.15g}" if isinstance(entry, np.floating) else str(entry)
