"""A table that has been read. Its columns become text or numbers when they are asked for."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from scenarios.errors import InputError, suggest
from scenarios.tables.grid import fold
from scenarios.tables.numbers import Notation, Parsed, distinct, is_gap, parse_numbers

MAX_LISTED = 10


def listed(where: Path | str, cases: Sequence[Any] | np.ndarray, describe: Callable[[Any], str]) -> list[str]:
    """Messages for the first few cases of one fault, and a count of the others."""
    messages = [f"{where}: {describe(case)}" for case in cases[:MAX_LISTED]]
    if len(cases) > MAX_LISTED:
        messages.append(f"{where}: and {len(cases) - MAX_LISTED:,} more like the last")
    return messages


@dataclass
class Column:
    name: str
    cells: pa.ChunkedArray
    typed: np.ndarray | None = None  # cells that a workbook stores as numbers, whatever the decimal mark
    parsed: Parsed | None = None

    def take(self, indices: np.ndarray) -> "Column":
        return Column(
            self.name, self.cells.take(indices), None if self.typed is None else self.typed[indices]
        )

    def parse(self, notation: Notation) -> Parsed:
        if self.parsed is None and self.typed is not None:
            written = parse_numbers(pc.if_else(self.typed, "", self.cells), notation)
            stored = pc.if_else(self.typed, self.cells, None).cast(pa.float64()).to_numpy()
            self.parsed = replace(written, values=np.where(self.typed, stored, written.values))
        self.parsed = self.parsed or parse_numbers(self.cells, notation)
        return self.parsed


class Table:
    """Columns by name, ignoring case and stray spaces. An expression can read it as it is.

    `rows` holds each row's line in the file, and `notes` what the reader left out or assumed.
    """

    def __init__(
        self,
        path: Path,
        columns: list[Column],
        rows: np.ndarray,
        notation: Notation,
        notes: Iterable[str] = (),
    ) -> None:
        self.path = path
        self.columns = [column.name for column in columns]
        self.rows = rows
        self.notes = list(notes)
        self._columns = columns
        self._notation = notation
        self._by_name: dict[str, list[Column]] = {}
        for column in columns:
            self._by_name.setdefault(fold(column.name), []).append(column)

    def __len__(self) -> int:
        return len(self.rows)

    def __repr__(self) -> str:
        return f"<Table {self.path}: {len(self):,} rows, {len(self.columns):,} columns>"

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and fold(name) in self._by_name

    def __getitem__(self, name: str) -> np.ndarray:
        """Numbers, unless more of the cells are words than numbers."""
        parsed = self._column(name).parse(self._notation)
        numbers = np.count_nonzero(~np.isnan(parsed.values) | parsed.ambiguous)
        return self.text(name) if parsed.unreadable.sum() > numbers else self.numbers(name)

    @property
    def index(self) -> np.ndarray:
        """The same as `rows`, under the name by which expressions count a table's rows."""
        return self.rows

    def keys(self) -> list[str]:
        return list(self.columns)

    def take(self, which: Any) -> "Table":
        """The rows picked by a mask or by positions."""
        which = np.asarray(which)
        indices = np.arange(len(self))[which if which.size else []]
        columns = [column.take(indices) for column in self._columns]
        return Table(self.path, columns, self.rows[indices], self._notation, self.notes)

    def text(self, name: str) -> np.ndarray:
        """Trimmed text with its leading zeros; "" for an empty cell, a dash, dots or NA."""
        texts, where = self.labels(name)
        return np.array(["" if is_gap(text) else text for text in texts], dtype=str)[where]

    def labels(self, name: str) -> tuple[list[str], np.ndarray]:
        """Trimmed texts, NA and the like included, and which of them each row holds. Quick on long tables."""
        return distinct(self._column(name).cells)

    def numbers(self, name: str) -> np.ndarray:
        """Floats, with NaN for empty cells and placeholders. Raises `InputError` for any other text."""
        column = self._column(name)
        parsed = column.parse(self._notation)
        problems = listed(
            self.path,
            np.flatnonzero(parsed.unreadable),
            lambda i: self._unreadable(column, i, parsed.decimal),
        )
        if parsed.ambiguous.any():
            problems.append(
                f"{self.path}: {self._cell(column, int(parsed.ambiguous.argmax()))} is ambiguous, as "
                'the mark may set off decimals or thousands; set decimal = "." or decimal = ","'
            )
        if problems:
            raise InputError(*problems)
        return parsed.values.copy()

    def _cell(self, column: Column, i: int) -> str:
        return f"row {self.rows[i]}, column '{column.name}': '{column.cells[int(i)].as_py().strip()[:60]}'"

    def _unreadable(self, column: Column, i: int, decimal: str) -> str:
        hint = (
            ", or set skip_rows if the row is part of the header" if self.rows[i] == self.rows.min() else ""
        )
        return (
            f"{self._cell(column, i)} is not a number; write it like 1234{decimal}5 with no unit, "
            f"or leave it empty if it is missing{hint}"
        )

    def _column(self, name: str) -> Column:
        found = self._by_name.get(fold(name), [])
        if not found:
            raise InputError(f"{self.path}: has no column '{name}': {suggest(name, self.columns)}")
        exact = [column for column in found if column.name == name] or found
        if any(not other.cells.equals(exact[0].cells) for other in exact[1:]):
            raise InputError(f"{self.path}: has {len(exact)} columns named '{name}'; rename all but one")
        return exact[0]
