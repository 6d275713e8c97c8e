"""Splitting CSV, TSV and their relatives into cells."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv

from scenarios.errors import InputError
from scenarios.tables.grid import HEAD_ROWS, Grid, check_shape, matches

_DELIMITERS = "\t;|,"  # on a tie the first wins, since commas also occur inside numbers and names
_EDGE_LINES = 50


def read_delimited(path: Path, text: bytes, delimiter: str | None, wanted: set[str]) -> Grid:
    """Split UTF-8 text into cells. Arrow takes the regular middle of a long file; `csv` takes the rest."""
    if declared := re.match(rb'"?sep=([\t -~])"?[,;\t]*(?=\n)', text):
        delimiter = delimiter or declared[1].decode()
        text = text[declared.end() :]
    delimiter = delimiter or _detect(text, wanted)
    grid = _split_fast(path, text, delimiter) or _split(path, text, delimiter, 1)
    grid.delimiter = delimiter
    return grid


def _detect(text: bytes, wanted: set[str]) -> str:
    head = text[:200_000].decode(errors="ignore").split("\n")[:HEAD_ROWS]

    def score(delimiter: str) -> tuple[int, int]:
        try:
            rows = [row for row in csv.reader(head, delimiter=delimiter, skipinitialspace=True) if row[1:]]
        except csv.Error:
            return 0, 0
        named = max((matches(row, wanted) for row in rows[:_EDGE_LINES]), default=0)
        return named, max(Counter(map(len, rows)).values(), default=0)

    scores = {delimiter: score(delimiter) for delimiter in _DELIMITERS}
    best = max(scores, key=scores.__getitem__)
    if _named_by_spaces(head, wanted) > scores[best][0]:
        return " "
    return best if any(scores[best]) else ","


def _named_by_spaces(head: list[str], wanted: set[str]) -> int:
    """The most wanted names in a line that only spaces split, and into as many cells as most lines have."""
    lines = [line.strip() for line in head if line.strip()]
    try:
        rows = list(csv.reader(lines, delimiter=" ", skipinitialspace=True))
    except csv.Error:
        return 0
    width = max(Counter(map(len, rows)).items(), key=lambda item: item[::-1], default=(0, 0))[0]
    headers = (
        row
        for row in rows[:_EDGE_LINES]
        if 1 < len(row) == width and set("".join(row)).isdisjoint(_DELIMITERS)
    )
    return max((matches(row, wanted) for row in headers), default=0)


def _records(path: Path, text: bytes, delimiter: str, line: int) -> Iterator[tuple[int, list[str]]]:
    """Each record with its first line. One that spans lines must be quoted properly, or it may hide rows."""
    pending: list[str] = []

    def feed() -> Iterator[str]:
        for raw in io.BytesIO(text):
            pending.append(raw.decode())
            yield pending[-1]

    try:
        for row in csv.reader(feed(), delimiter=delimiter, skipinitialspace=True):
            if len(pending) > 1:
                list(csv.reader(pending, delimiter=delimiter, skipinitialspace=True, strict=True))
            yield line, row
            line += len(pending)
            pending.clear()
    except csv.Error:
        raise InputError(
            f"{path}: row {line} ({pending[0].strip()[:60]}) opens a quotation mark that is not closed, "
            f"or has a cell of over {csv.field_size_limit():,} characters; fix or remove it"
        ) from None


def _split(path: Path, text: bytes, delimiter: str, line: int) -> Grid:
    records = _records(path, text, delimiter, line)
    parts = [Grid.of_rows(path, [], [])]
    while batch := list(islice(records, 20_000)):
        parts.append(Grid.of_rows(path, [row for _, row in batch], [start for start, _ in batch]))
        check_shape(path, sum(map(len, parts)), len(parts[-1].columns))
    return Grid.stacked(path, parts)


def _split_fast(path: Path, text: bytes, delimiter: str) -> Grid | None:
    """None unless all between the first and last few lines has one record a line, equally wide."""
    start = 0
    stop = len(text)
    for _ in range(_EDGE_LINES):
        start = text.find(b"\n", start) + 1 or len(text)
        stop = max(text.rfind(b"\n", 0, stop), 0)
    if start >= stop or delimiter == " " or text.count(b'"', 0, start) % 2 or text.count(b'"', stop) % 2:
        return None
    if text.find(b'"', start, stop) >= 0 and text.find(delimiter.encode() + b' "', start, stop) >= 0:
        return None  # Arrow takes a quotation mark after a space for text
    head = _split(path, text[:start], delimiter, 1)
    width = int(head.widths[-3:].max())
    count = text.count(b"\n", start, stop + 1)
    check_shape(path, count, width)
    columns = _arrow_columns(memoryview(text)[start : stop + 1], delimiter, width)
    if not columns or len(columns[0]) != count or any("\n" in c[-1].as_py() for c in columns):
        return None
    middle = Grid(columns, np.arange(count) + _EDGE_LINES + 1, np.full(count, width, dtype=np.int32))
    tail = _split(path, text[stop + 1 :], delimiter, _EDGE_LINES + count + 1)
    return Grid.stacked(path, [head, middle, tail])


def _arrow_columns(text: memoryview, delimiter: str, width: int) -> list[pa.ChunkedArray]:
    names = [str(place) for place in range(width)]
    try:
        return pyarrow.csv.read_csv(
            pa.BufferReader(pa.py_buffer(text)),
            pyarrow.csv.ReadOptions(column_names=names, block_size=1 << 22),
            pyarrow.csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False, newlines_in_values=True),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
        ).columns
    except pa.ArrowInvalid:
        return []
