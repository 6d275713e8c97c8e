"""Linear indices: from a table of terms and a table of data to numbers."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from calibration.estimation.products import combine
from scenarios.errors import InputError, Problems
from scenarios.parsing.expressions import Columns, parse, row_count
from scenarios.specs.structure import Terms
from scenarios.tables.shaping import name_rows

Random = Callable[[str], np.ndarray]
Values = Mapping[str, float]


def evaluate(
    formula: str | float, table: Columns, where: str, needed: np.ndarray | None = None
) -> np.ndarray:
    """A finite number for each row. Rows that are not `needed` may hold anything, and give 0."""
    try:
        values = parse(formula)(table)
    except InputError as error:
        raise InputError(*(f"{where}: {problem}" for problem in error.problems)) from None
    if values.dtype.kind not in "biuf":
        if len(values):
            raise InputError(
                f"{where}: \"{formula}\" gives text such as '{values[0]}' where a number is needed"
            )
        return np.zeros(0)
    values = values.astype(float, copy=False) if needed is None else np.where(needed, values, 0.0)
    if not np.isfinite(values).all():
        rows = name_rows(table, ~np.isfinite(values))
        fix = _fix_for_gaps(formula, table, ~np.isfinite(values))
        raise InputError(f'{where}: "{formula}" is missing, infinite or undefined in {rows}{fix}')
    return values


def _fix_for_gaps(formula: str | float, table: Columns, rows: np.ndarray) -> str:
    for name in sorted(parse(formula).names):
        asked = f"missing({name if name.isidentifier() else f'column({name!r})'})"
        if parse(asked)(table)[rows].any():
            return f"; fill in '{name}', or add filter = \"not {asked}\""
    return ""


@dataclass(frozen=True)
class Design:
    """The evaluated terms of one equation. `columns` has a row for each of `names`."""

    names: list[str]
    columns: np.ndarray

    @classmethod
    def of(cls, terms: Terms, table: Columns, where: str, needed: np.ndarray | None = None) -> "Design":
        if needed is not None and needed.all():
            needed = None
        columns = np.empty((len(terms), row_count(table)))
        problems = Problems()
        for column, (name, formula) in zip(columns, terms.items(), strict=True):
            with problems.catching():
                column[:] = evaluate(formula, table, f"{where}.{name}", needed)
        problems.raise_if_any()
        return cls(list(terms), columns)

    def index(self, values: Values) -> np.ndarray:
        """The sum of coefficient times term, for each row."""
        return combine(np.array([values[name] for name in self.names], dtype=float), self.columns)

    def take(self, rows: np.ndarray | slice) -> "Design":
        return Design(self.names, self.columns[:, rows])


def gumbel(uniform: np.ndarray) -> np.ndarray:
    return -np.log(-np.log(uniform))


def evaluate_flag(
    formula: str | float, table: Columns, where: str, needed: np.ndarray | None = None
) -> np.ndarray:
    """True or false for each row, from an expression that must give 1 or 0."""
    values = evaluate(formula, table, where, needed)
    if (odd := (values != 0) & (values != 1)).any():
        raise InputError(
            f'{where}: "{formula}" should be 0 or 1, but is {values[odd][0]:g} or the like in '
            f'{name_rows(table, odd)}; write a condition, such as "{formula} == 1"'
        )
    return values == 1
