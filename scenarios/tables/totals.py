"""Total rows in a survey or a table of targets. A row is left out only if it adds up."""

import re
from collections.abc import Collection, Iterator
from contextlib import suppress

import numpy as np
import pyarrow as pa

from scenarios.errors import InputError
from scenarios.parsing.codes import Codes
from scenarios.parsing.operations import caseless
from scenarios.tables.grid import fold
from scenarios.tables.shaping import name_rows
from scenarios.tables.table import Table

_TOTAL = re.compile(
    r"(?<![\w.])((grand|sub)-?)?total(s|es|e)?(?![\w.]\w)|gesamt|summe|totaal|[合総小]計|総数|^計$"
)
# A real answer may be "all", and a real code SUM, so these get no note where they do not add up.
_MAYBE_TOTAL = re.compile(r"\b(sum|all|overall|whole|mean|average)\b|計$|全[国体域]|平均")
_FIRST_COLUMNS = 12  # looked at beside those that are read
_ROUNDING = 0.005
_EXACT = 1e-5
_FEWEST_PARTS = 5  # for a row with no label; fewer may add up by chance


def without_totals(table: Table, read: Collection[str], asked_for: Collection[str] = ()) -> Table:
    """The table less its totals and subtotals, with a note on them and on any row that may be one.

    `read` are the columns in use. A label in `asked_for` marks no total, as the user deals with those rows.
    """
    amounts, labels = _columns(table, read)
    if not amounts.size:
        return table
    asked = set(map(caseless, asked_for))
    called = [_called(codes, _TOTAL, asked) for codes in labels]
    marks = [sure | _called(codes, _MAYBE_TOTAL, asked) for sure, codes in zip(called, labels, strict=True)]
    totals = _labelled(amounts, marks)
    for codes in labels:
        totals |= _add_up_together(amounts, codes.blank & ~totals, ~codes.blank & ~totals, _EXACT, times=[1])
    doubtful = _any(called, len(table)) & ~totals
    if doubtful.any() and not (amounts[doubtful].mean(0) > 1.5 * np.abs(amounts[~doubtful]).mean(0)).any():
        doubtful[:] = False
    for row, is_sure in _sums_of_the_rest(amounts, ~totals):
        (totals if is_sure else doubtful)[row] = True
    if (doubtful := doubtful & ~totals).any():
        table.notes.append(
            f"{table.path}: {name_rows(table, doubtful)} may hold a total, but is read as data; "
            "if it is a total, remove it or add a `filter`"
        )
    if not totals.any():
        return table
    table.notes.append(f"{table.path}: left out {name_rows(table, totals)} as a total of other rows")
    return table.take(~totals)


def _columns(table: Table, read: Collection[str]) -> tuple[np.ndarray, list[Codes]]:
    """The numbers by row and column, with 0 for any other cell; and the columns that hold words or gaps."""
    amounts, labels = [], []
    for name in {fold(name): name for name in [*table.columns[:_FIRST_COLUMNS], *sorted(read)]}.values():
        with suppress(InputError):
            parsed = table.parsed(name)
            if np.isnan(parsed.values).mean() < 0.5 if len(table) else False:
                amounts.append(np.nan_to_num(parsed.values, posinf=0, neginf=0))
            if table.column(name).cells.type == pa.string() and parsed.unreadable.any():
                labels.append(table.codes(name))
    return np.array(amounts).T, labels


def _any(masks: list[np.ndarray], rows: int) -> np.ndarray:
    return np.any([np.zeros(rows, bool), *masks], axis=0)


def _called(codes: Codes, pattern: re.Pattern[str], asked: set[str]) -> np.ndarray:
    words = map(caseless, codes.values)
    marked = np.array([word not in asked and bool(pattern.search(word)) for word in words])[codes.where]
    return marked & ~marked.all()


def _agree(stated: np.ndarray, summed: np.ndarray, tolerance: float) -> bool:
    """In a third of the columns, since a row of totals also holds codes, means and rates."""
    given = stated != 0
    agreeing = np.count_nonzero(given & np.isclose(stated, summed, rtol=tolerance, atol=0))
    return agreeing >= max(1, np.count_nonzero(given) // 3)


def _add_up_together(
    amounts: np.ndarray, rows: np.ndarray, parts: np.ndarray, tolerance: float, times: Collection[int]
) -> np.ndarray:
    """`rows`, if between them they hold all of `parts` so many `times`, wherever they stand."""
    if not 0 < 2 * rows.sum() <= parts.sum():
        return np.zeros_like(rows)
    stated, summed = amounts[rows].sum(0), amounts[parts].sum(0)
    # Few rows that merely share their years or codes with many never hold the same sum.
    fit = (k for k in times if k * parts.sum() >= 2 * rows.sum())
    return rows & any(_agree(stated, k * summed, tolerance) for k in fit)


def _labelled(amounts: np.ndarray, marks: list[np.ndarray]) -> np.ndarray:
    """The marked rows that hold the sum or mean of all the others, or of those just above or below them."""
    marked = _any(marks, len(amounts))
    totals = np.zeros(len(amounts), bool)
    if marked.all() or not marked.any():
        return totals
    for mark in marks:
        alone = mark & (np.sum(marks, axis=0) == 1)
        totals |= _add_up_together(amounts, alone, ~marked, _ROUNDING / 5, times=[1, 2, 3])
    running = np.vstack([np.zeros(amounts.shape[1]), np.cumsum(amounts * ~marked[:, None], axis=0)])
    edges = np.concatenate([[-1], np.flatnonzero(marked), [len(amounts)]])
    found = np.zeros(len(amounts), bool)
    for before, row, after in zip(edges, edges[1:], edges[2:], strict=False):
        blocks = [(before + 1, row), (row + 1, after)]
        sums = [running[stop] - running[start] for start, stop in blocks if stop - start > 1]
        found[row] = any(_agree(amounts[row], summed, _ROUNDING) for summed in [running[-1], *sums])
        is_last_or_first = after == len(amounts) == row + 1 or row == 0 or marked[row - 1 :].all()
        means = running[-1] / np.count_nonzero(~marked)
        found[row] |= is_last_or_first and _agree(amounts[row] * (amounts[row] % 1 != 0), means, _ROUNDING)
    for mark in marks:  # among many rows with one label, a few add up by chance
        totals |= mark & found & (2 * (mark & found).sum() >= mark.sum())
    return totals


def _sums_of_the_rest(amounts: np.ndarray, among: np.ndarray) -> Iterator[tuple[int, bool]]:
    """Any row that is the sum of all others whatever its label, and whether that is beyond chance."""
    votes = np.zeros(len(amounts), int)
    for column in amounts.T:
        column = np.where(among, column, 0)
        top = int(column.argmax())
        if np.count_nonzero(column) > _FEWEST_PARTS and column.min() >= 0:
            votes[top] += np.isclose(2 * column[top], column.sum(), rtol=1e-4, atol=0)
    for row in np.flatnonzero(votes).tolist():
        yield row, bool(votes[row] > 1 and among.sum() > 2 * _FEWEST_PARTS)
