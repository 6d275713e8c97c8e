"""Read the files of an output folder, saying plainly what is wrong with one that cannot be read.

A file that is missing or damaged raises `Unreadable`. One that the system refuses is tried again for a while,
and then raises `OSError`. Neither ever reads as an empty table.
"""

import io
import json
import re
import tomllib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from scenarios import InputError
from scenarios.parsing.documents import check_version
from sim.folders import names_in, patiently
from sim.results.resolved import RESOLVED
from sim.results.writer import FORMAT_VERSION, SUMMARY

DIGEST = "digest"
EXPERIMENT = "experiment.json"
# Only a run with roads has these two.
LINKS = "links"
ROADS = "roads.parquet"
# The tables that every release has written for every run. An older folder lacks the later ones.
IN_EVERY_RUN = (
    "shipments",
    "tours",
    "legs",
    "loads",
    "sailings",
    "shopping",
    "fleet",
    "shippers",
    "carriers",
)
PART_NAME = re.compile(r"r(?P<replication>\d{5})-d(?P<day>\d{4})\.parquet")
_ROWS_AT_ONCE = 1_000_000
_ROWS_IN_A_PIECE = 250_000


class Unreadable(InputError):
    """A file of an output folder is missing or damaged."""


def unreadable(path: Path, error: object) -> Unreadable:
    reason = error.strerror if isinstance(error, OSError) and error.strerror else error
    return Unreadable(f"{path}: cannot be read ({reason}); name the folder that a run wrote, or run it again")


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn the errors of a missing or damaged file into `Unreadable`. The system's refusals pass through."""
    try:
        yield
    except (FileNotFoundError, NotADirectoryError, IsADirectoryError) as error:
        raise unreadable(path, error) from None
    except MemoryError:  # Arrow's is an ArrowException too, but says nothing about the file
        raise
    except (OSError, ValueError, pa.ArrowException) as error:
        if isinstance(error, OSError) and error.errno is not None:
            raise
        raise unreadable(path, error) from None


def read_json(path: Path, newest_version: int) -> dict[str, Any]:
    """A JSON object. One of a later format than `newest_version` is refused."""
    with reading(path):
        document = json.loads(patiently(path.read_bytes).decode("utf-8-sig"))
    if not isinstance(document, dict):
        raise unreadable(path, "it holds no JSON object")
    check_version(document, newest_version, path)
    return document


def read_resolved(folder: Path) -> dict[str, Any]:
    """The scenario of a run, with every default filled in."""
    path = folder / RESOLVED
    with reading(path):
        return tomllib.loads(patiently(path.read_bytes).decode("utf-8-sig"))


def read_csv(path: Path, **options: Any) -> pd.DataFrame:
    """`pandas.read_csv` with these options. It is given the bytes, as it takes some paths for addresses."""
    with reading(path):
        return pd.read_csv(io.BytesIO(patiently(path.read_bytes)), **options)


def parts(table: Path) -> list[Path]:
    """A table's files, by replication and day. Raises `Unreadable` if some have gone missing.

    Other files in its folder are passed over, such as the second copy that a file-sharing program makes.
    The paths are absolute, since Arrow takes some relative ones for web addresses.
    """
    expected = _files_written(table)
    names = [name for name in names_in(table) if PART_NAME.fullmatch(name)]
    if len(names) < expected:
        fault = f"it holds {len(names)} of its {expected} files" if names else "its files are missing"
        raise Unreadable(f"{table}: {fault}; copy the folder again, or repeat its command with --resume")
    return [table.absolute() / name for name in names]


def _files_written(table: Path) -> int:
    """How many files a table must have. The summary of a finished run says; else there is only a least."""
    run = table.parent
    if run.name == DIGEST and SUMMARY not in names_in(run):
        run = run.parent
    try:
        counts = read_json(run / SUMMARY, FORMAT_VERSION).get("files", {})
    except Unreadable:  # only for the command that is about to write it; `Results` refuses such a folder
        counts = {}
    least = 1 if table.name in IN_EVERY_RUN else 0
    return int(counts.get(table.relative_to(run).as_posix(), least))


def batches(
    table: Path, columns: Sequence[str] | None = None, coded: Sequence[str] = ()
) -> Iterator[pa.Table]:
    """Yield a table a piece at a time, so that any size fits in memory. Text is plain unless it is `coded`.

    A piece lies within one replication. Small days are joined, as each piece has a fixed cost to its reader.
    """
    for _, paths in groupby(parts(table), lambda path: path.name.partition("-")[0]):
        held: list[pa.Table] = []
        for piece in _pieces_of(paths, columns, coded):
            if held and (
                len(piece) + sum(map(len, held)) > _ROWS_IN_A_PIECE or piece.schema != held[0].schema
            ):
                yield pa.concat_tables(held)
                held = []
            held.append(piece)
        if held:
            yield pa.concat_tables(held)


def _pieces_of(
    paths: Iterator[Path], columns: Sequence[str] | None, coded: Sequence[str]
) -> Iterator[pa.Table]:
    for path in paths:
        open_file = partial(
            pq.ParquetFile, path, read_dictionary=list(coded), page_checksum_verification=True
        )
        with reading(path), patiently(open_file) as file:
            for batch in file.iter_batches(_ROWS_IN_A_PIECE, columns=columns, use_threads=False):
                fields = [f if f.name in coded else _as_text(f) for f in batch.schema]
                yield pa.Table.from_batches([batch]).cast(pa.schema(fields))


def whole_table(table: Path, columns: Sequence[str] | None = None) -> pd.DataFrame:
    """All the rows of a table."""
    files = [str(path) for path in parts(table)]
    if not files:
        raise unreadable(table, "its files are missing")
    # Without `partitioning`, a folder above with a name like `year=2030` would be taken for a column.
    options: dict[str, Any] = {"partitioning": None, "page_checksum_verification": True}
    return patiently(
        lambda: pd.read_parquet(files, columns=None if columns is None else list(columns), **options)
    )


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
            held = [summed(held)]
            fresh = 0
    if not held:
        return pd.DataFrame(columns=[*keys, *measures]).astype(dict.fromkeys(measures, float))
    return summed(held).select([*keys, *measures]).sort_by([(key, "ascending") for key in keys]).to_pandas()


def add_up_expanded(pieces: Iterator[pa.Table], keys: list[str], columns: Sequence[str]) -> pd.DataFrame:
    """Like `add_up`, with each row's figures multiplied by its `expansion`."""

    def expanded(piece: pa.Table) -> pa.Table:
        expansion = piece["expansion"].to_numpy()
        figures = {name: piece[name].to_numpy() * expansion for name in columns}
        return pa.table({key: piece[key] for key in keys} | figures)

    return add_up(map(expanded, pieces), keys, columns)
