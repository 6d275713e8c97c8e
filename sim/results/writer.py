"""Write a run's tables, a day at a time, and its summary."""

from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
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
_ROWS_AT_ONCE = 500_000


def part_name(replication: int, day: int) -> str:
    return f"r{replication:05d}-d{day:04d}.parquet"


def write_day(out: Path, replication: int, day: int, tables: Iterable[tuple[str, pd.DataFrame]]) -> int:
    """Return the bytes written. No file appears until all are complete, so a full disk leaves no half day.

    Another thread writes, so later `tables` can be worked out meanwhile.
    """
    with ExitStack() as files, ThreadPoolExecutor(1) as writer:
        written = []
        for name, rows in tables:
            (out / name).mkdir(parents=True, exist_ok=True)
            path = files.enter_context(whole_file(out / name / part_name(replication, day)))
            columns = {column: values.values for column, values in rows.items()}
            written.append(writer.submit(_write_parquet, columns, len(rows), path))
        return sum(size.result() for size in written)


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


def _write_parquet(columns: dict[Any, Any], count: int, path: Path) -> int:
    """Text goes to the file as codes, which is quick, and is read back as plain text. Returns the bytes."""
    schema, for_pandas, repetitive = _layout(tuple((name, str(c.dtype)) for name, c in columns.items()))
    # Arrow's own schema would make readers restore the codes, whose meaning may differ from file to file.
    with pq.ParquetWriter(
        path, schema, use_dictionary=repetitive, write_statistics=["replication", "day"], store_schema=False
    ) as file:
        file.add_key_value_metadata(for_pandas)
        for start in range(0, count, _ROWS_AT_ONCE):
            pieces = (column[start : start + _ROWS_AT_ONCE] for column in columns.values())
            file.write_table(pa.Table.from_arrays(list(map(_arrow, pieces, schema.types)), schema=schema))
    return path.stat().st_size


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
