"""Read the files of an output folder, saying plainly what is wrong with one that cannot be read."""

import json
import tomllib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from scenarios import InputError
from scenarios.parsing.documents import check_version
from sim.results.resolved import RESOLVED

DIGEST, EXPERIMENT = "digest", "experiment.json"
LINKS, ROADS = "links", "roads.parquet"  # only a run with roads has these
_ROWS_AT_ONCE = 1_000_000


def unreadable(path: Path, error: object) -> InputError:
    reason = error.strerror if isinstance(error, OSError) and error.strerror else error
    return InputError(f"{path}: cannot be read ({reason}); name the folder that a run wrote, or run it again")


def read_json(path: Path, newest_version: int) -> dict[str, Any]:
    try:
        document = json.loads(path.read_text(encoding="utf-8-sig"))
    except (OSError, ValueError) as error:
        raise unreadable(path, error) from None
    if not isinstance(document, dict):
        raise unreadable(path, "it holds no JSON object")
    check_version(document, newest_version, path)
    return document


def read_resolved(folder: Path) -> dict[str, Any]:
    try:
        return tomllib.loads((folder / RESOLVED).read_text(encoding="utf-8-sig"))
    except (OSError, ValueError) as error:
        raise unreadable(folder / RESOLVED, error) from None


def parts(table: Path) -> list[Path]:
    """A table's files, by replication and day."""
    return sorted(path for path in table.glob("*.parquet") if not path.name.startswith("."))


def batches(
    table: Path, columns: Sequence[str] | None = None, coded: Sequence[str] = ()
) -> Iterator[pa.Table]:
    """A table a piece at a time, so that any size fits in memory. Text is plain unless it is `coded`."""
    for path in parts(table):
        try:
            with pq.ParquetFile(path, read_dictionary=list(coded)) as file:
                for batch in file.iter_batches(_ROWS_AT_ONCE // 4, columns=columns, use_threads=False):
                    fields = [f if f.name in coded else _as_text(f) for f in batch.schema]
                    yield pa.Table.from_batches([batch]).cast(pa.schema(fields))
        except (OSError, pa.ArrowException) as error:
            raise unreadable(path, error) from None


def _as_text(field: pa.Field) -> pa.Field:
    return field.with_type(getattr(field.type, "value_type", field.type))


def add_up(pieces: Iterator[pa.Table], keys: Sequence[str], measures: Sequence[str]) -> pd.DataFrame:
    """Sums by `keys`, sorted. A missing key is a group like any other."""

    def summed(tables: list[pa.Table]) -> pa.Table:
        whole = pa.concat_tables(tables, promote_options="permissive")
        sums = whole.group_by(list(keys), use_threads=False).aggregate([(m, "sum") for m in measures])
        return sums.rename_columns({f"{m}_sum": m for m in measures})

    held: list[pa.Table] = []
    fresh = 0
    for piece in pieces:
        held.append(piece)
        if (fresh := fresh + len(piece)) > max(_ROWS_AT_ONCE, len(held[0])):
            held, fresh = [summed(held)], 0
    if not held:
        return pd.DataFrame(columns=[*keys, *measures]).astype(dict.fromkeys(measures, float))
    return summed(held).select([*keys, *measures]).sort_by([(key, "ascending") for key in keys]).to_pandas()
