"""The one CSV writer. Users' text stays text when a spreadsheet opens the file."""

import codecs
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

# Quotes do not stop a spreadsheet from running a formula. An apostrophe does.
_FORMULA = r"^('*(?:\s*[=+\-@＝＋－＠]|[\t\r\n]))"
_NEGATIVE = re.compile(r"-\d+(\.\d+)?(e[-+]?\d+)?")


def write_csv(
    rows: pd.DataFrame | Iterable[pa.Table],
    path: Path,
    decimal_comma: bool = False,
    always_mark: bool = False,
) -> None:
    """Write a small table as pandas does, or a long one piece by piece, for a spreadsheet.

    Excel needs a byte-order mark to read text that is not ASCII. Other readers are better without, so a small
    table gets one only then, or with `always_mark`.
    """
    delimiter = ";" if decimal_comma else ","
    with path.open("wb") as file:
        if isinstance(rows, pd.DataFrame):
            safe = _mapped(rows, _guarded).rename(columns=_guarded)
            text = safe.to_csv(index=False, lineterminator="\n", sep=delimiter, decimal=".,"[decimal_comma])
            file.write(text.encode("ascii" if text.isascii() and not always_mark else "utf-8-sig"))
            return
        file.write(codecs.BOM_UTF8)
        for k, piece in enumerate(rows):
            cells = [_cells(column, decimal_comma) for column in piece.columns]
            options = pa.csv.WriteOptions(include_header=not k, delimiter=delimiter)
            pa.csv.write_csv(pa.table(cells, list(map(_guarded, piece.column_names))), file, options)


def unguarded(rows: pd.DataFrame) -> pd.DataFrame:
    """A table that was read back from `write_csv`, with its text as it was before."""

    def restore(cell: Any) -> Any:
        return cell[1:] if isinstance(cell, str) and cell[:1] == "'" and re.match(_FORMULA, cell) else cell

    return _mapped(rows, restore).rename(columns=restore)


def _mapped(rows: pd.DataFrame, change: Any) -> pd.DataFrame:
    changed = rows.copy()
    for place, kind in enumerate(rows.dtypes):
        if kind.kind == "O":
            changed.isetitem(place, pd.Series(list(map(change, rows.iloc[:, place])), rows.index, object))
    return changed


def _guarded(cell: Any) -> Any:
    is_formula = isinstance(cell, str) and re.match(_FORMULA, cell) and not _NEGATIVE.fullmatch(cell)
    return f"'{cell}" if is_formula else cell


def _cells(column: pa.ChunkedArray, decimal_comma: bool) -> pa.ChunkedArray:
    if pa.types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    if pa.types.is_string(column.type) or pa.types.is_large_string(column.type):
        return pc.replace_substring_regex(column, _FORMULA, r"'\1")
    if pa.types.is_integer(column.type) and (pc.max(pc.abs(column)).as_py() or 0) >= 1e15:
        # Excel keeps 15 digits of a number, and so would make two long keys the same.
        return pc.binary_join_element_wise("#", column.cast(pa.string()), "")
    if decimal_comma and pa.types.is_floating(column.type):
        return pc.replace_substring(column.cast(pa.string()), ".", ",")
    return column
