"""The columns of a zone table: the file's own, and those that the scenario derives from them."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache
from typing import NamedTuple

import numpy as np

from scenarios.errors import InputError
from scenarios.parsing.codes import Codes
from scenarios.parsing.expressions import parse
from scenarios.tables import Table
from scenarios.tables.grid import fold
from scenarios.tables.shaping import doubts_on
from scenarios.tables.table import listed


def names_in(formula: str | float) -> set[str]:
    """The columns that an expression reads, or else the one that is named by the whole text."""
    with suppress(InputError):
        return parse(formula).names or {str(formula)}
    return {str(formula)}


class Written(NamedTuple):
    """A column of a file, whose rows are in the zones' order."""

    table: Table
    name: str


@dataclass(frozen=True)
class ZoneColumns:
    """One row a zone. A derived column hides the file's column of the same name.

    `doubts` gathers notes on the formulas that have been evaluated.
    """

    table: Table
    ids: list[str]
    derived: dict[str, np.ndarray | Written] = field(default_factory=dict)
    unusable: dict[str, str] = field(default_factory=dict)  # why, by folded name
    doubts: dict[str, None] = field(default_factory=dict)

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and (fold(name) in self.derived or name in self.table)

    def __getitem__(self, name: str) -> np.ndarray:
        found = self._find(name)
        return found.table[found.name] if isinstance(found, Written) else found

    def codes(self, name: str) -> Codes:
        """A column as text, which for one of a file is as it is written there."""
        found = self._find(name)
        return found.table.codes(found.name) if isinstance(found, Written) else Codes.of(found)

    def _find(self, name: str) -> np.ndarray | Written:
        if fold(name) not in self.derived and fold(name) in self.unusable:
            raise InputError(self.unusable[fold(name)])
        return self.derived.get(fold(name), Written(self.table, name))

    @property
    def index(self) -> np.ndarray:
        return self.table.rows

    def keys(self) -> list[str]:
        return list(dict.fromkeys([*self.derived, *self.table.columns]))

    def adding(self, name: str, values: np.ndarray | Written) -> "ZoneColumns":
        return replace(self, derived=self.derived | {fold(name): values})

    def deriving(self, name: str, formula: str | float) -> "ZoneColumns":
        """With one more column. A mere change of name keeps the cells as they are written."""
        source = str(formula) if formula in self else parse(formula).column
        return self.adding(name, self._find(source) if source and source in self else self.evaluate(formula))

    def take(self, rows: np.ndarray) -> "ZoneColumns":
        """The zones at these positions."""
        return self._changed([self.ids[row] for row in rows], lambda t: t.take(rows), lambda v: v[rows])

    def with_blank_rows(self, codes: list[str]) -> "ZoneColumns":
        """With further zones, of which every value is missing."""
        return self._changed(
            [*self.ids, *codes],
            lambda table: table.with_blank_rows(len(codes)),
            lambda values: np.append(values, [np.nan if values.dtype.kind == "f" else ""] * len(codes)),
        )

    def _changed(
        self, ids: list[str], of_table: Callable[[Table], Table], of_array: Callable[[np.ndarray], np.ndarray]
    ) -> "ZoneColumns":
        of_table = cache(of_table)
        derived: dict[str, np.ndarray | Written] = {
            name: Written(of_table(own.table), own.name) if isinstance(own, Written) else of_array(own)
            for name, own in self.derived.items()
        }
        return replace(self, table=of_table(self.table), ids=ids, derived=derived)

    def evaluate(self, formula: str | float) -> np.ndarray:
        """The values of a column name, an expression or a number."""
        if isinstance(formula, str) and formula in self:
            return self[formula]
        where = f"{self.table.path}: "
        try:
            expression = parse(formula)
            values = expression(self)
        except InputError as error:
            raise InputError(*(where + problem.removeprefix(where) for problem in error.problems)) from None
        self.doubts.update(dict.fromkeys(where + text for text in expression.doubts(self)))
        for name in sorted(expression.quantities - {name for name, _, _ in expression.tests}):
            self._note_stand_ins(name)
        return values

    def numbers(self, formula: str | float) -> np.ndarray:
        """As `evaluate`, but refusing text. Missing values are NaN."""
        if isinstance(formula, str) and formula in self and isinstance(found := self._find(formula), Written):
            values = found.table.numbers(found.name)
            self._note_stand_ins(formula)
            return values
        values = self.evaluate(formula)
        if values.dtype.kind != "f":
            self.refuse(
                np.arange(len(values)) == 0, lambda i: f"{formula} is the text '{values[i]}'; give a number"
            )
        return values.astype(float)

    def text(self, formula: str | float) -> np.ndarray:
        """As `evaluate`, but as text, and a column of the file as it is written."""
        if isinstance(formula, str) and formula in self:
            return np.asarray(self.codes(formula))
        return np.asarray(Codes.of(self.evaluate(formula)))

    def _note_stand_ins(self, name: str) -> None:
        if isinstance(found := self._find(name), Written):
            self.doubts.update(dict.fromkeys(doubts_on(found.table, found.name)))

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
        found = [self.derived.get(fold(name)) for name in names]
        tables = {own.table if isinstance(own, Written) else self.table for own in found}
        return tables.pop() if len(tables) == 1 else self.table
