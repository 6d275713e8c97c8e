"""Write a run's tables, a day at a time, and its summary."""

from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from scenarios import Scenario
from sim.folders import whole_file, write_json
from sim.results.summary import Tally

FORMAT_VERSION = 1
SUMMARY = "summary.json"
_ROWS_AT_ONCE = 500_000


def part_name(replication: int, day: int) -> str:
    return f"r{replication:05d}-d{day:04d}.parquet"


def write_day(out: Path, replication: int, day: int, tables: dict[str, pd.DataFrame]) -> int:
    """Return the bytes written. No file appears until all are complete, so a full disk leaves no half day."""
    size = 0
    with ExitStack() as files:
        for name, rows in tables.items():
            (out / name).mkdir(parents=True, exist_ok=True)
            path = files.enter_context(whole_file(out / name / part_name(replication, day)))
            _write_parquet(rows, path)
            size += path.stat().st_size
    return size


def write_summary(scenario: Scenario, out: Path, tally: Tally, days: int, notes: Sequence[str]) -> None:
    """`days` are those written so far, in all replications together."""
    settings = scenario.settings
    summary = {
        "format_version": FORMAT_VERSION,
        "scenario": settings.name,
        **settings.model_dump(include={"generated", "days", "warmup_days", "replications", "seed", "sample"}),
        "complete": days == settings.replications * settings.days,
        "days_written": days,
        **tally.figures(settings.calendar),
        "notes": [*scenario.notes, *notes],
    }
    write_json(summary, out / SUMMARY)


def _write_parquet(rows: pd.DataFrame, path: Path) -> None:
    """Text goes to the file as codes, which is quick, and is read back as plain text.

    A text column with no value in it must still be text, or the day's file would not join the others.
    """
    texts = [name for name, kind in rows.dtypes.items() if kind.kind in "OT"]
    plain = pa.Schema.from_pandas(rows.iloc[:0].astype(dict.fromkeys(texts, object)), preserve_index=False)
    coded = pa.dictionary(pa.int32(), pa.string())
    types = {name: coded if rows[name].dtype == "category" else pa.string() for name in texts}
    schema = pa.schema([field.with_type(types.get(field.name, field.type)) for field in plain])
    repetitive = [name for name in rows if name in (*texts, "replication", "day", "expansion")]
    # Arrow's own schema would make readers restore the codes, whose meaning may differ from file to file.
    with pq.ParquetWriter(
        path, schema, use_dictionary=repetitive, write_statistics=["replication", "day"], store_schema=False
    ) as file:
        file.add_key_value_metadata(plain.metadata)
        for start in range(0, len(rows), _ROWS_AT_ONCE):
            piece = rows.iloc[start : start + _ROWS_AT_ONCE]
            columns = [_arrow(piece[field.name], field.type) for field in schema]
            file.write_table(pa.Table.from_arrays(columns, schema=schema))


def _arrow(column: pd.Series, kind: pa.DataType) -> pa.Array:
    if not pa.types.is_dictionary(kind):
        return pa.array(column, from_pandas=True).cast(kind)
    codes = column.cat.codes.to_numpy()
    names = pa.array(column.cat.categories.tolist(), pa.string())
    return pa.DictionaryArray.from_arrays(pa.array(codes, pa.int32(), mask=codes < 0), names, safe=False)
