"""The columns of a zone table: the file's own, and those that the scenario derives from them."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from scenarios.errors import InputError
from scenarios.parsing.expressions import parse
from scenarios.tables import Table
from scenarios.tables.grid import fold
from scenarios.tables.table import listed


def names_in(formula: str | float) -> set[str]:
    """The columns that an expression reads, or else the one that is named by the whole text."""
    with suppress(InputError):
        return parse(formula).names or {str(formula)}
    return {str(formula)}


@dataclass(frozen=True)
class ZoneColumns:
    """One row a zone. A derived column hides the file's column of the same name."""

    table: Table
    ids: list[str]
    derived: dict[str, np.ndarray] = field(default_factory=dict)
    sources: dict[str, Table] = field(default_factory=dict)  # where to look for a derived column's rows
    unusable: dict[str, str] = field(default_factory=dict)  # why, by folded name

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and (fold(name) in self.derived or name in self.table)

    def __getitem__(self, name: str) -> np.ndarray:
        return self.table[name] if self._is_files(name) else self.derived[fold(name)]

    def _is_files(self, name: str) -> bool:
        """Whether the name is left to the file's own columns."""
        if fold(name) not in self.derived and fold(name) in self.unusable:
            raise InputError(self.unusable[fold(name)])
        return fold(name) not in self.derived

    @property
    def index(self) -> np.ndarray:
        return self.table.rows

    def keys(self) -> list[str]:
        return list(dict.fromkeys([*self.derived, *self.table.columns]))

    def adding(self, name: str, values: np.ndarray, source: Table | None = None) -> "ZoneColumns":
        """`source` is the table that the values were read from, with its rows in the zones' order."""
        sources = self.sources | {fold(name): self.table if source is None else source}
        return replace(self, derived=self.derived | {fold(name): values}, sources=sources)

    def take(self, rows: np.ndarray) -> "ZoneColumns":
        """The zones at these positions."""
        derived = {name: values[rows] for name, values in self.derived.items()}
        return ZoneColumns(self.table.take(rows), [self.ids[row] for row in rows], derived)

    def with_blank_rows(self, codes: list[str]) -> "ZoneColumns":
        """With further zones, of which every value is missing."""
        derived = {
            name: np.append(values, [np.nan if values.dtype.kind == "f" else ""] * len(codes))
            for name, values in self.derived.items()
        }
        table = self.table.with_blank_rows(len(codes))
        sources = {name: source for name, source in self.sources.items() if source is not self.table}
        return ZoneColumns(table, [*self.ids, *codes], derived, sources)

    def evaluate(self, formula: str | float) -> np.ndarray:
        """The values of a column name, an expression or a number."""
        if isinstance(formula, str) and formula in self:
            return self[formula]
        try:
            return parse(formula)(self)
        except InputError as error:
            where = f"{self.table.path}: "
            raise InputError(*(where + problem.removeprefix(where) for problem in error.problems)) from None

    def numbers(self, formula: str | float) -> np.ndarray:
        """As `evaluate`, but refusing text. Missing values are NaN."""
        if isinstance(formula, str) and formula in self.table and self._is_files(formula):
            return self.table.numbers(formula)
        values = self.evaluate(formula)
        if values.dtype.kind != "f":
            self.refuse(
                np.arange(len(values)) == 0, lambda i: f"{formula} is the text '{values[i]}'; give a number"
            )
        return values.astype(float)

    def text(self, formula: str | float) -> np.ndarray:
        """As `evaluate`, but as text, and a column of the file as it is written."""
        if isinstance(formula, str) and formula in self.table and self._is_files(formula):
            return self.table.text(formula)
        values = self.evaluate(formula)
        if values.dtype.kind == "f":
            return np.array(["" if np.isnan(value) else f"{value:.15g}" for value in values])
        return values

    def refuse(self, bad: np.ndarray, describe: Callable[[int], str], formula: str | float = 0) -> None:
        """Raise `InputError` for any zones marked `bad`, in the order of the file that `formula` reads."""
        if not bad.any():
            return
        table = self._source(formula)
        cases = sorted(np.flatnonzero(bad), key=table.rows.__getitem__)
        raise InputError(
            *listed(table.path, cases, lambda i: f"row {table.rows[i]}, zone {self.ids[i]}: {describe(i)}")
        )

    def _source(self, formula: str | float) -> Table:
        names = {str(formula)} if formula in self else parse(formula).names
        tables = [self.sources.get(fold(name), self.table) for name in names]
        return tables[0] if len(set(map(id, tables))) == 1 else self.table
