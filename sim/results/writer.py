"""Write a run's tables, a day at a time, and its summary."""

from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, suppress
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from scenarios import Scenario
from sim.folders import whole_file, write_json

FORMAT_VERSION = 1
SUMMARY = "summary.json"
_ROWS_AT_ONCE = 250_000
_VALUES_AT_ONCE = 32_768  # in a column. Arrow's own 1,024 take a fifth longer to write.


def part_name(replication: int, day: int) -> str:
    return f"r{replication:05d}-d{day:04d}.parquet"


class DayFiles:
    """One day's files, which appear together when it is left without an error: a full disk leaves no half
    day. Another thread writes, while the next rows are worked out."""

    def __init__(self, out: Path, replication: int, day: int) -> None:
        self._out = out
        self._name = part_name(replication, day)
        self._files: dict[str, _File] = {}
        self._writing: list[Future[None]] = []
        self._stack = ExitStack()
        self._writer = ThreadPoolExecutor(1)

    def __enter__(self) -> "DayFiles":
        return self

    def __exit__(self, *error: Any) -> None:
        self._writer.shutdown(cancel_futures=True)
        self._stack.__exit__(*error)

    def add(self, tables: dict[str, pd.DataFrame]) -> None:
        for name, rows in tables.items():
            if name not in self._files:
                (self._out / name).mkdir(parents=True, exist_ok=True)
                path = self._stack.enter_context(whole_file(self._out / name / self._name))
                self._files[name] = _File(path)
                self._stack.callback(self._files[name].abandon)
            columns = {column: values.values for column, values in rows.items()}
            self._writing.append(self._writer.submit(self._files[name].add, columns, len(rows)))

    def wait(self) -> None:
        """Until all that was added has been written."""
        while self._writing:
            self._writing.pop(0).result()

    def finish(self) -> int:
        """Returns the bytes written."""
        self.wait()
        return sum(file.finish() for file in self._files.values())


def write_summary(
    scenario: Scenario, out: Path, figures: dict[str, Any], days: int, notes: Sequence[str]
) -> None:
    """`days` are those written so far, in all replications together."""
    settings = scenario.settings
    summary = {
        "format_version": FORMAT_VERSION,
        "scenario": settings.name,
        **settings.model_dump(include={"generated", "days", "warmup_days", "replications", "seed", "sample"}),
        "currency": settings.currency.name,
        "units": settings.units,
        "complete": days == settings.replications * settings.days,
        "days_written": days,
        **figures,
        "notes": [*scenario.notes, *notes],
    }
    write_json(summary, out / SUMMARY)


class _File:
    """Text goes to the file as codes, which is quick, and is read back as plain text."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._file: pq.ParquetWriter | None = None
        self._dtypes: tuple[tuple[str, str], ...] = ()

    def add(self, columns: dict[Any, Any], count: int) -> None:
        if self._file is None:  # the first rows settle the types
            self._dtypes = tuple((name, str(column.dtype)) for name, column in columns.items())
        schema = _layout(self._dtypes)[0]
        for start in range(0, count, _ROWS_AT_ONCE):
            pieces = (columns[name][start : start + _ROWS_AT_ONCE] for name in schema.names)
            rows = pa.Table.from_arrays(list(map(_arrow, pieces, schema.types)), schema=schema)
            self._opened().write_table(rows)

    def finish(self) -> int:
        self._opened().close()
        return self._path.stat().st_size

    def abandon(self) -> None:
        """After a failure, which is the one to report."""
        with suppress(OSError):
            if self._file is not None:
                self._file.close()

    def _opened(self) -> pq.ParquetWriter:
        if self._file is None:
            schema, for_pandas, repetitive = _layout(self._dtypes)
            # Arrow's own schema would make readers restore the codes, whose meaning differs between files.
            self._file = pq.ParquetWriter(
                self._path,
                schema,
                use_dictionary=repetitive,
                write_statistics=["replication", "day"],
                store_schema=False,
                write_page_checksum=True,
                write_batch_size=_VALUES_AT_ONCE,
            )
            self._file.add_key_value_metadata(for_pandas)
        return self._file


@cache
def _layout(dtypes: tuple[tuple[str, str], ...]) -> tuple[pa.Schema, dict[bytes, bytes], list[str]]:
    """A file's schema, the note that tells pandas its types, and the columns with few values.

    A text column with no value in it must still be text, or the day's file would not join the others.
    """
    texts = {name: pa.string() for name, kind in dtypes if kind in ("object", "str", "string")}
    texts |= {name: pa.dictionary(pa.int32(), pa.string()) for name, kind in dtypes if kind == "category"}
    blank = pd.DataFrame({name: pd.Series(dtype=object if name in texts else kind) for name, kind in dtypes})
    plain = pa.Schema.from_pandas(blank, preserve_index=False)
    schema = pa.schema([field.with_type(texts.get(field.name, field.type)) for field in plain])
    return schema, plain.metadata, [*texts, "replication", "day", "expansion"]


def _arrow(values: Any, kind: pa.DataType) -> pa.Array:
    if isinstance(values, pd.Categorical):
        codes = pa.array(values.codes, pa.int32(), mask=values.codes < 0)
        return pa.DictionaryArray.from_arrays(codes, pa.array(values.categories.tolist(), pa.string()))
    return pa.array(values, from_pandas=True).cast(kind)
