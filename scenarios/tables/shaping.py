"""What `missing`, `zero`, `columns` and `filter` do to a table, in that order."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np

from scenarios.errors import InputError, suggest
from scenarios.parsing.documents import Formula
from scenarios.parsing.expressions import Columns, parse
from scenarios.tables.column import Column
from scenarios.tables.grid import fold
from scenarios.tables.options import EVERY_COLUMN, TableOptions, by_column
from scenarios.tables.suspects import missing_codes
from scenarios.tables.table import Table


def names_read(options: TableOptions) -> set[str]:
    """The names of the columns that the options may read."""
    names = {formula for formula in options.columns.values() if isinstance(formula, str)}
    for formula in (*options.columns.values(), options.filter):
        with suppress(InputError):
            names |= parse(formula).names if isinstance(formula, str) else set()
    return names


def marked(table: Table, options: TableOptions) -> Table:
    """The table with the user's markers for missing and for zero."""
    given = {"missing": by_column(options.missing), "zero": by_column(options.zero)}
    for key, markers in given.items():
        for name in markers.keys() - {EVERY_COLUMN}:
            if name not in table:
                raise InputError(
                    f"{table.path}: {key} names no column '{name}': {suggest(name, table.columns)}"
                )
    missing, zero = ({fold(name): own for name, own in markers.items()} for markers in given.values())

    def mark(column: Column) -> Column:
        name = fold(column.name)
        literal = missing.get(name) == []
        gaps = () if literal else (*column.missing, *missing.get(EVERY_COLUMN, ()), *missing.get(name, ()))
        zeros = [marker for marker in zero.get(EVERY_COLUMN, ()) if marker not in missing.get(name, ())]
        return replace(column, missing=gaps, zero=(*zeros, *zero.get(name, ())), literal=literal)

    return table.marking(mark) if missing or zero else table


def derived(table: Table, formulas: Mapping[str, Formula]) -> Table:
    """The table with further columns, each a column's name or an expression that may read earlier ones."""
    for name, formula in formulas.items():
        if (source := formula if formula in table else parse(formula).column) and source in table:
            original = table.column(source)
            column = replace(original, name=name, copy_of=original.copy_of or original.name)
        else:
            column = replace(Column.of(name, _evaluated(table, f"columns.{name}", formula)), literal=True)
            table.notes += doubts_on(table, formula)
        table = table.with_columns([column])
    return table


def kept_rows(table: Table, condition: Formula) -> Table:
    """The rows that pass a `filter`."""
    if condition is None:
        return table
    keep = _evaluated(table, "filter", condition)
    misspelt = parse(condition).doubts(table)
    table.notes += [f"{table.path}: {text}" for text in misspelt]
    if keep.dtype.kind != "f" or not np.nan_to_num(keep).any():
        fix = next(iter(misspelt), "correct the condition")
        raise InputError(f'{table.path}: no row passes filter = "{condition}"; {fix}')
    if (unknown := np.isnan(keep)).any():
        table.notes.append(
            f"{table.path}: the filter leaves out {name_rows(table, unknown)} for a missing value"
        )
    return table.take(np.nan_to_num(keep) != 0)


def doubts_on(table: Table, formula: Formula) -> list[str]:
    """Notes on what a formula, or a column's name, reads: misspelt values, and codes such as -99 or 9999."""
    texts = []
    names = {formula}
    if formula not in table:
        expression = parse(formula)
        texts = expression.doubts(table)
        names = expression.quantities - {name for name, _, _ in expression.tests}
    for name in sorted(name for name in names if name in table and not table.column(name).literal):
        values = table.parsed(name).values
        texts += [
            f"'{name}' is {code:.15g} in {name_rows(table, values == code)}, which looks like a missing "
            "code but is read as a number; list it under `missing` or `zero`, or if it is real write "
            f'missing = {{ "{table.column(name).copy_of or name}" = [] }}'
            for code in missing_codes(values)
            if code < 0 or (code >= 999 and not f"{code:.0f}".startswith(("7", "8")))
        ]
    texts += [
        f"is saved with its cases weighted by '{column.name}', which is not used; multiply by it if each row "
        "stands for that many"
        for column in table.all_columns()
        if column.is_case_weight and names and fold(column.name) not in map(fold, map(str, names))
    ]
    return [f"{table.path}: {text}" for text in texts]


def name_rows(table: Columns, mask: np.ndarray) -> str:
    """'3 rows (4, 7, 9)', numbered as in the table's file if it has one, and otherwise from 1."""
    numbers = getattr(table, "rows", None)
    found = numbers[mask] if isinstance(numbers, np.ndarray) else np.flatnonzero(mask) + 1
    if len(found) == 1:
        return f"row {found[0]}"
    return f"{len(found):,} rows ({', '.join(map(str, found[:8]))}{', ...' if len(found) > 8 else ''})"


def _evaluated(table: Table, key: str, formula: Formula) -> np.ndarray:
    where = f"{table.path}: "
    try:
        return parse(formula)(table)
    except InputError as error:
        raise InputError(*(f"{where}{key}: {text.removeprefix(where)}" for text in error.problems)) from None
