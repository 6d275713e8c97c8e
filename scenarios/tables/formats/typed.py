"""Tables whose columns come named and typed: Parquet files and DataFrames."""

from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet

from scenarios.errors import InputError
from scenarios.parsing.codes import spelt
from scenarios.parsing.decoding import check_size
from scenarios.tables.column import Column
from scenarios.tables.grid import check_shape, tidy
from scenarios.tables.numbers import Notation
from scenarios.tables.options import TableOptions
from scenarios.tables.table import Table


def read_parquet(path: Path, raw: bytes, options: TableOptions) -> Table:
    """The table, with its rows numbered from 1."""
    try:
        file = pyarrow.parquet.ParquetFile(pa.BufferReader(raw))
        about = file.metadata
        check_shape(path, about.num_rows, about.num_columns)
        check_size(path, sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups)))
        batches, size = [], 0
        for batch in file.iter_batches():  # repeated values unpack to more than the file states
            batches.append(batch)
            size += batch.nbytes
            check_size(path, size)
        data = pa.Table.from_batches(batches, file.schema_arrow)
    except (pa.ArrowException, OSError, UnicodeError) as error:
        raise InputError(f"{path}: is a damaged Parquet file ({error}); write it again") from None
    return _table(path, data, options)


def read_frame(path: Path, frame: pd.DataFrame, options: TableOptions) -> Table:
    """A DataFrame as if it had been read from `path`, with its rows numbered from 1."""
    columns = [_from_pandas(column) for _, column in frame.items()]
    return _table(path, pa.Table.from_arrays(columns, names=list(map(str, frame.columns))), options)


def _from_pandas(column: pd.Series) -> pa.Array:
    try:
        cells = pa.array(column, from_pandas=True)
    except (pa.ArrowException, OverflowError):  # mixed types, or a whole number of over 64 bits
        return pa.array(map(spelt, column), pa.string())
    return cells.cast(pa.int8()) if pa.types.is_boolean(cells.type) else cells


def _table(path: Path, data: pa.Table, options: TableOptions) -> Table:
    columns = [
        Column(tidy(name), _plain(cells)) for name, cells in zip(data.column_names, data.columns, strict=True)
    ]
    texts = [column.cells for column in columns if column.cells.type == pa.string()]
    return Table(path, columns, np.arange(data.num_rows) + 1, Notation.of(texts, options.decimal, ""))


def _plain(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    """Numbers as they are, and all else as text."""
    if pa.types.is_integer(cells.type) or pa.types.is_floating(cells.type):
        return cells
    try:
        return cells.cast(pa.string()).fill_null("")
    except pa.ArrowException:
        return pa.chunked_array([["" if v is None else str(v) for v in cells.to_pylist()]], pa.string())
