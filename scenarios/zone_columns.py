"""The columns of a zone table: the file's own, and those that the scenario derives from them."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from scenarios.errors import InputError, Problems
from scenarios.expressions import parse
from scenarios.tables import Table
from scenarios.tables.grid import fold
from scenarios.tables.table import listed


@dataclass(frozen=True)
class ZoneColumns:
    """One row a zone. A derived column hides the file's column of the same name."""

    table: Table
    ids: list[str]
    derived: dict[str, np.ndarray] = field(default_factory=dict)

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and (fold(name) in self.derived or name in self.table)

    def __getitem__(self, name: str) -> np.ndarray:
        return self.derived[fold(name)] if fold(name) in self.derived else self.table[name]

    @property
    def index(self) -> np.ndarray:
        return self.table.rows

    def keys(self) -> list[str]:
        return list(dict.fromkeys([*self.derived, *self.table.columns]))

    def adding(self, name: str, values: np.ndarray) -> "ZoneColumns":
        return replace(self, derived=self.derived | {fold(name): values})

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
        if isinstance(formula, str) and formula in self.table and fold(formula) not in self.derived:
            return self.table.numbers(formula)
        values = self.evaluate(formula)
        if values.dtype.kind != "f":
            self.refuse(
                np.arange(len(values)) == 0, lambda i: f"{formula} is the text '{values[i]}'; give a number"
            )
        return values.astype(float)

    def text(self, formula: str | float) -> np.ndarray:
        """As `evaluate`, but as text, and a column of the file as it is written."""
        if isinstance(formula, str) and formula in self.table and fold(formula) not in self.derived:
            return self.table.text(formula)
        values = self.evaluate(formula)
        if values.dtype.kind == "f":
            return np.array(["" if np.isnan(value) else f"{value:.15g}" for value in values])
        return values

    def refuse(self, bad: np.ndarray, describe: Callable[[int], str]) -> None:
        """Raise `InputError` for the zones marked `bad`, if any, in the order of the file."""
        rows = self.table.rows
        cases = sorted(np.flatnonzero(bad), key=rows.__getitem__)
        messages = listed(
            self.table.path, cases, lambda i: f"row {rows[i]}, zone {self.ids[i]}: {describe(i)}"
        )
        Problems(messages).raise_if_any()
