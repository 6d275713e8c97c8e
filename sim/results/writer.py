"""Write a run's folder, a day at a time."""

import json
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from scenarios import InputError, Scenario
from scenarios.resolved import KERNELS, PARAMETERS, RESOLVED, write_resolved
from sim.folders import claim, whole_file
from sim.results.summary import Tally
from sim.results.tables import TABLES

FORMAT_VERSION = 1
SUMMARY = "summary.json"


class Writer:
    def __init__(self, scenario: Scenario, out: Path, overwrite: bool) -> None:
        self._scenario, self._out, self._tally = scenario, out, Tally(scenario.settings.calendar)
        entries = (SUMMARY, RESOLVED, PARAMETERS, KERNELS, *TABLES)
        # Folders with such ordinary names as `fleet` are only ours to remove where a run has written them.
        taken = [name for name in entries if (out / name).exists()] if out.is_dir() else []
        if overwrite and taken and RESOLVED not in taken:
            raise InputError(
                f"--out {out}: '{taken[0]}' there is not from an earlier run; name another folder"
            )
        claim(out, overwrite, entries)
        write_resolved(scenario, out)

    def add_day(self, replication: int, day: int, tables: dict[str, pd.DataFrame]) -> None:
        for name, rows in tables.items():
            (self._out / name).mkdir(exist_ok=True)
            with whole_file(self._out / name / f"r{replication:05d}-d{day:04d}.parquet") as path:
                _write_parquet(rows, path)
        self._tally.add(replication, tables)
        settings = self._scenario.settings
        summary = {
            "format_version": FORMAT_VERSION,
            "scenario": settings.name,
            **settings.model_dump(include={"generated", "days", "replications", "seed", "sample"}),
            "complete": (replication, day) == (settings.replications, settings.days),
            "written_through": {"replication": replication, "day": day},
            **self._tally.figures(),
            "notes": self._scenario.notes,
        }
        with whole_file(self._out / SUMMARY) as path:
            path.write_text(
                json.dumps(summary, indent=2, ensure_ascii=False, allow_nan=False), encoding="utf-8"
            )


def _write_parquet(rows: pd.DataFrame, path: Path) -> None:
    """A text column with no value in it must still be text, or the day's file would not join the others."""
    table = pa.Table.from_pandas(rows, preserve_index=False)
    texts = [
        f.name
        for f in table.schema
        if pa.types.is_null(f.type) or pa.types.is_large_string(f.type) or pa.types.is_string(f.type)
    ]
    fields = [f.with_type(pa.string()) if f.name in texts else f for f in table.schema]
    pq.write_table(table.cast(pa.schema(fields, table.schema.metadata)), path, use_dictionary=texts)
