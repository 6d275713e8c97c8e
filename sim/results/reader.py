"""A run's folder, as DataFrames."""

import json
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from scenarios import InputError
from scenarios.documents import check_version
from scenarios.errors import suggest
from sim.results.tables import TABLES
from sim.results.writer import FORMAT_VERSION, SUMMARY


class Results:
    """What `sim.run` wrote to a folder. Tables hold the simulated rows, unexpanded.

    Attributes:
        folder: Where the files are.
        summary: The contents of `summary.json`.
        totals: Its totals, expanded to the whole population and averaged over replications.
    """

    def __init__(self, folder: str | Path) -> None:
        self.folder = Path(folder)
        path = self.folder / SUMMARY
        try:
            self.summary: dict[str, Any] = json.loads(path.read_text(encoding="utf-8"))
        except (OSError, ValueError) as error:
            raise InputError(f"{path}: cannot be read ({error}); name the folder that a run wrote") from None
        check_version(self.summary, FORMAT_VERSION, path)
        self.totals: dict[str, float] = self.summary["totals"]

    def __repr__(self) -> str:
        return f"<Results of {self.summary['scenario']} in {self.folder}>"

    def table(self, name: str) -> pd.DataFrame:
        """One of shipments, tours, legs, loads, sailings, shopping, fleet, shippers or carriers."""
        if name not in TABLES:
            raise KeyError(f"there is no table '{name}': {suggest(name, TABLES)}")
        return pd.read_parquet(self.folder / name)

    @cached_property
    def shipments(self) -> pd.DataFrame:
        return self.table("shipments")

    @cached_property
    def tours(self) -> pd.DataFrame:
        return self.table("tours")
