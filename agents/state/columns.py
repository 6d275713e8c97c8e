"""Small operations on column arrays."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import pairwise
from typing import TypeVar

import numpy as np

Table = dict[str, np.ndarray]
T = TypeVar("T")

CHUNK = 1 << 16  # rows worked on at a time, so that temporary arrays stay in the processor's cache


def take(table: Mapping[str, np.ndarray], rows: np.ndarray | slice) -> Table:
    return {name: column[rows] for name, column in table.items()}


def rows_where(is_wanted: np.ndarray) -> np.ndarray | slice:
    """The rows to `take`. If all are wanted that is a slice, so that what is taken shares their memory."""
    return slice(None) if is_wanted.all() else np.flatnonzero(is_wanted)


def stack(tables: list[Table]) -> Table:
    """Rows of several tables with the same columns, one after another."""
    return {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}


def repeat(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For `counts[i]` children of each parent i: every child's parent, and its rank among its siblings."""
    counts = counts.astype(np.int64)
    parent = np.repeat(np.arange(len(counts)), counts)
    return parent, np.arange(len(parent)) - (np.cumsum(counts) - counts)[parent]


def ranks_within(labels: np.ndarray) -> np.ndarray:
    """For each row, how many earlier rows have its label."""
    order = np.argsort(labels, kind="stable")
    ranks = np.empty(len(labels), np.int64)
    ranks[order] = np.arange(len(labels)) - np.searchsorted(labels[order], labels[order])
    return ranks


def shares_within(parent: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """Each child's share of its parent's total weight."""
    return np.asarray(weight / np.bincount(parent, weight)[parent])


def groups(labels: np.ndarray) -> list[tuple[int, np.ndarray]]:
    """Each label that occurs, with its rows."""
    if not len(labels):
        return []
    low = labels.min()
    high = labels.max()
    if low == high:
        return [(low.item(), np.arange(len(labels)))]
    small = labels.dtype.kind == "i" and low >= -(2**15) and high < 2**15  # numpy sorts these in one pass
    order = np.argsort(labels.astype(np.int16) if small else labels, kind="stable")
    ordered = labels[order]
    return [(ordered[run.start].item(), order[run]) for run in runs(ordered)]


def runs(labels: np.ndarray) -> list[slice]:
    """Each stretch of rows with one label."""
    edges = [0, *(np.flatnonzero(labels[1:] != labels[:-1]) + 1).tolist(), len(labels)]
    return [slice(first, end) for first, end in pairwise(edges) if end > first]


def slices(rows: int) -> list[slice]:
    """So many rows, in runs of `CHUNK`."""
    return [slice(first, min(first + CHUNK, rows)) for first in range(0, rows, CHUNK)]


def chunks(parent: np.ndarray) -> list[slice]:
    """Rows ordered by parent, in runs of about `CHUNK` that part no siblings."""
    edges = [*np.unique(np.searchsorted(parent, parent[::CHUNK])).tolist(), len(parent)]
    return [slice(first, end) for first, end in pairwise(edges)]


def bunches(parts: Iterable[T], rows_in: Callable[[T], int]) -> Iterator[list[T]]:
    """Successive parts, gathered until they have a few times `CHUNK` rows."""
    bunch = []
    rows = 0
    for part in parts:
        bunch.append(part)
        if (rows := rows + rows_in(part)) >= 3 * CHUNK:
            yield bunch
            bunch = []
            rows = 0
    if bunch:
        yield bunch


def columns_of(records: np.ndarray) -> Table:
    """The fields of a record array, as a table that shares its memory."""
    return {name: records[name] for name in records.dtype.names or ()}


def whole_rows(records: np.ndarray) -> np.ndarray:
    """A view of a record array without its fields, which numpy would copy one by one."""
    return records.view(f"V{records.itemsize}")


def resized(records: np.ndarray, size: int) -> np.ndarray:
    """A copy of some records, followed by blank ones up to this size."""
    room = np.zeros(size, records.dtype)  # memory is not taken until it is written to
    whole_rows(room)[: len(records)] = whole_rows(records)
    return room


def grown(records: np.ndarray, used: int, needed: int) -> np.ndarray:
    """The same array if it has the `needed` rows, or else a larger one with its `used` rows."""
    return records if needed <= len(records) else resized(records[:used], 2 * needed)
