"""Tell the rows of totals in a zone table from the zones."""

import re
from collections import Counter
from contextlib import suppress

import numpy as np

from scenarios.errors import InputError
from scenarios.region.zones.codes import is_total
from scenarios.tables import Table
from scenarios.tables.grid import fold
from scenarios.tables.table import listed

# A real zone may be called All Saints, so these count only for a row that also adds up.
_HINT = re.compile(r"(^|_)(totals?|all|whole|overall)(_|$)|計$|全[体域県都市]|^0{4,}$")
_SUMMED_COLUMNS = 40


def find_totals(table: Table, key: str, codes: np.ndarray, among: np.ndarray, notes: list[str]) -> np.ndarray:
    """Which rows, of those marked in `among`, are totals. A doubtful one stays a zone, with a note."""
    totals = _called_totals(table, codes, among)
    rows = np.flatnonzero(among & ~totals)
    others = table.take(rows)
    if (found := _sum_of_the_rest(others, key)) is not None:
        row, one = rows[found], others.take([found])
        labels = [codes[row], *(one.labels(name)[0][0] for name in _label_columns(table))]
        if any(_HINT.search(fold(label)) for label in labels if not label.isdigit() or label == codes[row]):
            totals[row] = True
        else:
            notes.append(
                f"{table.path}: row {table.rows[row]} is taken as zone {codes[row]}, but its values are the "
                "sums of all other rows; remove it if it is a total"
            )
    notes += listed(table.path, table.rows[totals], lambda row: f"left out row {row} as a total, not a zone")
    return totals


def _label_columns(table: Table) -> list[str]:
    repeated = Counter(map(fold, table.columns))
    return [name for name in [*table.columns[:4], "name"] if repeated[fold(name)] == 1]


def _called_totals(table: Table, codes: np.ndarray, among: np.ndarray) -> np.ndarray:
    """Rows called a total by their code, or by a name in one of the first columns."""
    rows = np.flatnonzero(among)
    totals = np.zeros(len(table), dtype=bool)
    totals[rows] = [is_total(code) for code in codes[rows]]
    uncoded = np.array([not code.strip("0-") for code in codes[rows]], dtype=bool)
    part = table.take(rows)
    for name in _label_columns(table):
        labels, where = part.labels(name)
        marked = np.array([is_total(label) for label in labels], dtype=bool)[where]
        # A column such as sex or year may say Total for real zones; a name does so once.
        is_name = marked.sum() == 1 and len(labels) > 0.8 * len(rows)
        totals[rows] |= marked & (is_name or (uncoded & ~marked.all()))
    return totals


def _sum_of_the_rest(table: Table, key: str) -> int | None:
    """The row that is the sum of all others in at least two columns, and a third of those with amounts."""
    votes, columns = np.zeros(len(table), int), 0
    for name in table.columns[:_SUMMED_COLUMNS]:
        with suppress(InputError):
            values = np.nan_to_num(table.numbers(name), posinf=0, neginf=0)
            if fold(name) != fold(key) and np.count_nonzero(values) > 2 and values.min() >= 0:
                votes += np.isclose(values, values.sum() - values, rtol=1e-3, atol=0)
                columns += 1
    return int(votes.argmax()) if votes.max(initial=0) >= max(2, columns / 3) else None
