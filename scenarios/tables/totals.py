"""Total rows in a survey or a table of targets. A row is left out only if it adds up."""

import re
from collections.abc import Collection, Iterator
from contextlib import suppress

import numpy as np

from scenarios.errors import InputError
from scenarios.parsing.codes import Codes
from scenarios.parsing.operations import caseless
from scenarios.tables.grid import fold
from scenarios.tables.shaping import name_rows
from scenarios.tables.table import Table

_TOTAL = re.compile(r"\b(sub)?total(s|es|e)?\b|gesamt|\bsumme\b|totaal|[合総小]計|総数|^計$")
# A real answer may be "all", and a real code SUM, so these must add up beyond chance.
_MAYBE_TOTAL = re.compile(r"\b(sum|all|overall|whole|mean|average)\b|計$|全[国体域]|平均")
_FIRST_COLUMNS = 12  # looked at beside those that are read
_ROUNDING = 0.005
_CHANCE = 1e-4
_FEWEST_PARTS = 5  # of a total with no label


def without_totals(table: Table, read: Collection[str], data: Collection[str] = ()) -> Table:
    """The table less its totals and subtotals, with a note on them and on any row that may be one.

    `read` are the columns in use. The labels in `data` mark no total, as the user has asked for them.
    """
    columns, labels = _columns(table, read)
    if not columns:
        return table
    asked = set(map(caseless, data))
    called = [_called(codes, _TOTAL, asked) for codes in labels]
    marks = [sure | _called(codes, _MAYBE_TOTAL, asked) for sure, codes in zip(called, labels, strict=True)]
    totals, doubtful = np.zeros((2, len(table)), bool)
    blanks = [blank for codes in labels if 0 < 3 * (blank := codes.blank).sum() <= len(table)]
    if blanks or _any(marks, len(table)).any():
        totals, doubtful = _marked_or_blank(np.array(columns).T, called, marks, blanks)
    for row, is_sure in _sums_of_the_rest(columns, ~totals):
        if not any(caseless(codes.values[codes.where[row]]) in asked for codes in labels):
            (totals if is_sure else doubtful)[row] = True
    if (doubtful := doubtful & ~totals).any():
        table.notes.append(
            f"{table.path}: a total may stand in {name_rows(table, doubtful)}, but is read as data; "
            "if so, remove it or add a `filter`"
        )
    if not totals.any():
        return table
    table.notes.append(f"{table.path}: left out {name_rows(table, totals)} as a total of other rows")
    return table.take(~totals)


def _marked_or_blank(
    amounts: np.ndarray, called: list[np.ndarray], marks: list[np.ndarray], blanks: list[np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    """The totals among rows with a telling label or none, and the rows that remain doubtful."""
    totals = _labelled(amounts, marks, _any(called, len(amounts)))
    for blank in blanks:
        parts = ~blank & ~totals
        totals |= blank & (parts.any() and _Parts(amounts, parts).are_held_by(blank & ~totals))
    # Rows such as "All modes" may stand over subtotals that no label marks.
    doubtful = _any([*called, *(mark for mark in marks if mark.sum() > 2)], len(amounts)) & ~totals
    parts = ~doubtful & ~totals
    return totals, doubtful & (
        doubtful.any() and parts.any() and _Parts(amounts, parts).are_dwarfed_by(doubtful)
    )


class _Parts:
    """The ordinary rows, against which others are judged."""

    def __init__(self, amounts: np.ndarray, rows: np.ndarray) -> None:
        self._amounts = amounts
        own = amounts[rows]
        self.count = len(own)
        self.sum = own.sum(0)
        self.mean = own.mean(0)
        self._spread = own.std(0)
        self._step = np.where((own % 1).any(0), 1e-6 * self._spread, 1)

    def agree(self, stated: np.ndarray, summed: np.ndarray, rows: int = 1, is_called: bool = False) -> bool:
        """In a third of the columns, since a row of totals also holds codes, means and rates."""
        same = (stated != 0) & np.isclose(stated, summed, rtol=_ROUNDING, atol=0)
        if same.sum() < max(1, np.count_nonzero(stated) // 3):
            return False
        noise = np.maximum(self._spread * np.sqrt(rows), 1e-300)
        chance = np.minimum(np.maximum(np.abs(stated - summed), self._step), noise) / noise
        return is_called or bool(self._stands_out(stated, rows)[same].any() or chance[same].prod() < _CHANCE)

    def are_held_by(self, rows: np.ndarray, times: Collection[int] = (1,)) -> bool:
        """Whether these rows between them hold every part so many `times`, wherever they stand."""
        stated = self._amounts[rows].sum(0)
        count = int(rows.sum())
        return 0 < 2 * count <= self.count and any(self.agree(stated, k * self.sum, count) for k in times)

    def are_dwarfed_by(self, rows: np.ndarray) -> bool:
        stated = self._amounts[rows].sum(0)
        count = int(rows.sum())
        return bool((self._stands_out(stated, count) & (stated > 1.5 * count * np.abs(self.mean))).any())

    def _stands_out(self, stated: np.ndarray, rows: int) -> np.ndarray:
        """By column, whether so many ordinary rows would hardly ever sum to this."""
        return stated - rows * self.mean > 6 * self._spread * np.sqrt(rows)


def _columns(table: Table, read: Collection[str]) -> tuple[list[np.ndarray], list[Codes]]:
    """The columns of numbers, with 0 for any other cell; and those that hold words."""
    amounts = []
    labels = []
    for name in {fold(name): name for name in [*table.columns[:_FIRST_COLUMNS], *sorted(read)]}.values():
        with suppress(InputError):
            parsed = table.parsed(name)
            if 2 * np.isnan(parsed.values).sum() < len(table):
                usable = np.abs(parsed.values) < 1e15
                amounts.append(parsed.values if usable.all() else np.where(usable, parsed.values, 0))
            if parsed.unreadable.any():
                labels.append(table.codes(name))
    return amounts, labels


def _any(masks: list[np.ndarray], rows: int) -> np.ndarray:
    return np.any([np.zeros(rows, bool), *masks], axis=0)


def _called(codes: Codes, pattern: re.Pattern[str], asked: set[str]) -> np.ndarray:
    words = ("" if word in asked else word.replace("_", " ") for word in map(caseless, codes.values))
    marked = np.array([bool(pattern.search(word)) for word in words])[codes.where]
    return marked & ~marked.all()


def _labelled(amounts: np.ndarray, marks: list[np.ndarray], called: np.ndarray) -> np.ndarray:
    """The marked rows that hold the sum or mean of all the others, or the sum of those next to them."""
    marked = _any(marks, len(amounts))
    totals, found = np.zeros((2, len(amounts)), bool)
    if marked.all() or not marked.any():
        return totals
    parts = _Parts(amounts, ~marked)
    running = np.vstack([np.zeros(amounts.shape[1]), np.cumsum(amounts * ~marked[:, None], axis=0)])
    edges = np.concatenate([[-1], np.flatnonzero(marked), [len(amounts)]])
    first, last = np.flatnonzero(~marked)[[0, -1]]
    for before, row, after in zip(edges, edges[1:], edges[2:], strict=False):
        blocks = [(before + 1, row), (row + 1, after)]
        sums = [parts.sum, *(running[stop] - running[start] for start, stop in blocks if stop - start > 1)]
        found[row] = any(parts.agree(amounts[row], summed, is_called=called[row]) for summed in sums)
        if not first < row < last:
            found[row] |= parts.agree(amounts[row] * (amounts[row] % 1 != 0), parts.mean, is_called=True)
    for mark in marks:
        alone = mark & (np.sum(marks, axis=0) == 1)
        totals |= alone & parts.are_held_by(alone, times=(1, 2, 3))
        # Among many rows with one label, a few add up by chance.
        totals |= mark & found & (2 * (mark & found).sum() >= mark.sum())
    return totals


def _sums_of_the_rest(columns: list[np.ndarray], among: np.ndarray) -> Iterator[tuple[int, bool]]:
    """Any row that is the sum of all others whatever its label, and whether that is beyond chance."""
    votes = np.zeros(len(among), int)
    for column in columns:
        column = np.where(among, column, 0)
        top = int(column.argmax())
        if np.count_nonzero(column) > _FEWEST_PARTS and column.min() >= 0:
            votes[top] += np.isclose(2 * column[top], column.sum(), rtol=_CHANCE, atol=0)
    for row in np.flatnonzero(votes).tolist():
        yield row, bool(votes[row] > 1 and among.sum() > 2 * _FEWEST_PARTS)
