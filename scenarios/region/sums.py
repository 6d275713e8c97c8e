"""Which rows of a table are sums of other rows: the one test for totals in zone tables and flows."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from scenarios.errors import InputError
from scenarios.tables import Table
from scenarios.tables.grid import fold

_CALLED = re.compile(
    r"(^|[\W_])((grand|sub)-?)?tota(l|ls|le|les|al)([\W_]|$)|gesamt|summe$|計$|総数|^全国$|^all_?zones$"
)
# A real zone may be called All Saints or coded SUM, so these count only for a row that also adds up.
_HINTED = re.compile(r"(^|_)(sum|all|whole|overall|alle|tous|todos)(_|$)|全[体域県都市国]|^0{4,}$")
_ANCHORS = 3  # columns in which to look for a run of rows with the right sum
_MOST_COLUMNS = 40
_MOST_CATEGORIES = 300


def is_called_total(label: str) -> bool:
    return _CALLED.search(fold(label)) is not None


def hints_at_total(label: str) -> bool:
    return is_called_total(label) or _HINTED.search(fold(label)) is not None


@dataclass(frozen=True)
class Sum:
    """A row that adds up `parts`. Chance alone would do that about once in ten to the power of `digits`."""

    row: int
    parts: np.ndarray
    digits: float


class Amounts:
    """Numbers by row and column, NaN where missing, in which to look for sums."""

    def __init__(self, values: np.ndarray) -> None:
        self.values = values
        self._filled = np.nan_to_num(values)
        self._step = np.array([_last_place(column) for column in self._filled.T])
        variety = [-len(np.unique(column)) for column in self._filled.T]
        self._anchors = np.argsort(variety, kind="stable")[:_ANCHORS]

    def sums(self, among: np.ndarray, fewest: np.ndarray) -> Iterator[Sum]:
        """Rows of `among` that add up all the others, or at least `fewest[row]` just above or below them."""
        rows = np.flatnonzero(among)
        filled = self._filled[rows]
        running = np.vstack([np.zeros(filled.shape[1]), filled.cumsum(axis=0)])
        for k, ends in enumerate(self._run_ends(filled, running).tolist()):
            runs = {(k + 1, end) if end > k else (end, k) for end in ends if 0 <= end <= len(rows)}
            tries = [(rows[a:b], running[b] - running[a]) for a, b in sorted(runs)]
            if (filled[k] >= 0.4 * running[-1]).any():
                tries.append((np.delete(rows, k), running[-1] - filled[k]))
            tries = [(parts, summed) for parts, summed in tries if len(parts) >= fewest[rows[k]]]
            found = [total for parts, summed in tries if (total := self.sum_of(rows[k], parts, summed))]
            if found:
                yield max(found, key=lambda total: total.digits)

    def _run_ends(self, filled: np.ndarray, running: np.ndarray) -> np.ndarray:
        """For each row, where a run that starts beside it would reach its value; -1 if it is not near."""
        ends = [np.full(len(filled), -1)]
        for column in self._anchors:
            own = filled[:, column]
            reached = running[:, column]
            for target in (reached[1:] + own, reached[:-1] - own):
                above = np.searchsorted(reached, target).clip(max=len(filled))
                for end in (above, np.maximum(above - 1, 0)):
                    near = np.abs(reached[end] - target) <= 0.01 * own + self._step[column]
                    ends.append(np.where(near & (own > 0), end, -1))
        return np.column_stack(ends)

    def sum_of(self, row: int, parts: np.ndarray, summed: np.ndarray | None = None) -> Sum | None:
        """Whether the row adds up `parts`, but for rounding, in half of the columns that could show it."""
        stated = self._filled[row]
        summed = self._filled[parts].sum(axis=0) if summed is None else summed
        error = np.abs(stated - summed)
        rounding = np.minimum(0.55 * self._step * np.sqrt(len(parts) + 1) + 1e-3 * stated, 0.02 * stated)
        agrees = (stated > 0) & (error <= rounding)
        if not agrees.any():
            return None
        values = self._filled[parts]
        is_mean = (values.min(axis=0) <= stated) & (stated <= values.max(axis=0))  # a rate, a year or a code
        is_open = np.isnan(self.values[parts]).any(axis=0) & (stated > summed)
        against = np.where(is_mean, 0.5, 1) * ((stated > 0) & ~agrees & ~is_open)
        if against.sum() > agrees.sum():
            return None
        telling = np.flatnonzero(agrees & (np.count_nonzero(values, axis=0) > 1))
        # Columns that are multiples of one another are one piece of evidence.
        shares = (values[:, telling] / summed[telling]).round(2)
        telling = telling[np.unique(shares, axis=1, return_index=True)[1]]
        digits = np.log10(stated[telling] / np.maximum(self._step, 4 * error)[telling])
        return Sum(row, parts, float(digits.clip(0, 5).sum()))


def _last_place(values: np.ndarray) -> float:
    """The power of ten to which a column is rounded."""
    steps = 10.0 ** np.arange(6, -6, -1)
    return next((s for s in steps if np.allclose((values / s).round() * s, values, 1e-9, 0)), 1e-6)


def amount_columns(table: Table, others: Sequence[str]) -> np.ndarray:
    """By row, the numbers in the columns that could be amounts, apart from the (folded) names `others`."""
    columns = []
    for name in table.columns:
        with suppress(InputError):
            values = table.parsed(name).values
            known = values[np.isfinite(values)]
            if fold(name) not in others and known.any() and known.min() >= 0:
                columns.append(np.where(np.isinf(values), np.nan, values))
        if len(columns) == _MOST_COLUMNS:
            break
    return np.array(columns).T.reshape(len(table), len(columns))


def margins(values: np.ndarray, candidates: np.ndarray) -> list[int]:
    """Those of the `candidates` among a matrix's rows that add up other rows beyond chance."""
    largest = np.argsort(-np.nansum(values[candidates], axis=0))[:_MOST_COLUMNS]
    amounts = Amounts(values[:, largest])
    found = list[int]()
    while candidates.any():  # subtotals first, and then the totals of what is left
        left = ~np.isin(range(len(values)), found)
        sums = amounts.sums(left, np.full(len(values), 2))
        if not (new := [total.row for total in sums if candidates[total.row] and total.digits > 2]):
            break
        found += new
    return found


def counted_once(table: Table, cells: np.ndarray, amounts: np.ndarray, notes: list[str]) -> np.ndarray:
    """Which rows to keep where those of one of the `cells` are to be added up, and some are totals.

    Of a category such as "All modes" and its parts, the total is kept wherever it is given.
    """
    kept = table
    pairs, cells = np.unique(cells, return_inverse=True)
    for name in table.columns[:_MOST_COLUMNS]:
        if len(kept) > len(pairs) and not (keep := _without_parts(kept, name, cells, amounts, notes)).all():
            kept = kept.take(keep)
            cells = cells[keep]
            amounts = amounts[keep]
    return np.isin(table.rows, kept.rows)


def _without_parts(
    table: Table, name: str, cell: np.ndarray, amounts: np.ndarray, notes: list[str]
) -> np.ndarray:
    """The rows to keep, by the categories in the column `name`."""
    keep = np.ones(len(table), bool)
    labels, where = table.labels(name)
    if not 1 < len(labels) <= _MOST_CATEGORIES or np.array_equal(table.parsed(name).values, amounts, True):
        return keep
    slots = where.astype(np.int64) * (cell.max() + 1) + cell
    shape = (len(labels), cell.max() + 1)
    present = np.bincount(slots, minlength=np.prod(shape)).reshape(shape) > 0
    by_cell = np.bincount(slots, amounts, np.prod(shape)).reshape(shape)
    shared = present.sum(axis=0) > 1
    if not shared.any():
        return keep
    largest = np.argsort(-np.nansum(by_cell, axis=0) * shared)[: min(_MOST_COLUMNS, shared.sum())]
    hinted = np.array([hints_at_total(label) for label in labels])
    candidates = np.ones(len(labels), bool)
    grid = Amounts(by_cell[:, largest])
    while totals := [t for t in grid.sums(candidates, 2 - hinted) if hinted[t.row] or t.digits > 4]:
        total = max(totals, key=lambda total: (len(total.parts), hinted[total.row]))
        given = (present[total.row] & ~np.isnan(by_cell[total.row]))[cell]
        has_parts = present[total.parts].any(axis=0)[cell]
        keep &= ~np.where(given, np.isin(where, total.parts), (where == total.row) & has_parts)
        candidates[total.parts] = hinted[total.row] = False
        notes.append(
            f"{table.path}: '{labels[total.row]}' in '{name}' adds up other rows, so they count once"
        )
    for k in np.flatnonzero(hinted & candidates):
        both = shared & (by_cell[k] > 0)
        if both.any() and np.mean(by_cell[k, both] >= np.nanmax(by_cell[:, both], axis=0)) > 0.9:
            raise InputError(
                f"{table.path}: '{labels[k]}' in '{name}' looks like a total, but other rows do not add up "
                f"""to it; choose the rows to count, as in filter = "column('{name}') == '{labels[k]}'\""""
            )
    return keep
