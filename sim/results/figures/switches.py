"""Who switched from what to what: the same order, found by its key in the base and in the policy."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.dataset as ds

from sim.results.figures.intervals import Intervals
from sim.results.stored import parts

CHOICES = ("mode", "operation")
ABSENT = "absent"
COLUMNS = ["choice", "from", "to", "shipments", "ci_low", "ci_high", "tonnes"]


def switchers(base: Path, policy: Path, replication: int, facts: Sequence[str] = ()) -> pd.DataFrame:
    """The freight orders whose mode or operation differs. Weight and `facts` are the base's, if any."""
    facts = [*facts, "weight_kg", "expansion"]
    before, after = (_orders(folder, replication, facts) for folder in (base, policy))
    both = before.merge(after, how="outer", on="order_key", suffixes=("_base", "_policy"))
    choices = [f"{choice}_{side}" for choice in CHOICES for side in ("base", "policy")]
    both[choices] = both[choices].astype("string").fillna(ABSENT)
    both = both[(both.mode_base != both.mode_policy) | (both.operation_base != both.operation_policy)]
    known = {name: both[f"{name}_base"].fillna(both[f"{name}_policy"]) for name in facts}
    return pd.DataFrame({"order_key": both.order_key, **known, **both[choices]}).reset_index(drop=True)


def count_switches(base: Path, policy: Path, replications: int, intervals: Intervals) -> pd.DataFrame:
    """Expanded, as the mean over replications, with the commonest switch of each choice first."""
    sums: dict[tuple[str, str, str], np.ndarray] = {}
    for k in range(replications):
        rows = switchers(base, policy, k + 1)
        rows["tonnes"] = rows.expansion * rows.weight_kg / 1000
        for choice in CHOICES:
            moves = rows.groupby([f"{choice}_base", f"{choice}_policy"])[["expansion", "tonnes"]].sum()
            for (before, after), amounts in zip(moves.index, moves.to_numpy(), strict=True):
                if before != after:
                    sums.setdefault((choice, before, after), np.zeros((2, replications)))[:, k] = amounts
    table = pd.DataFrame(
        [(*move, *intervals.mean(counts), tonnes.mean()) for move, (counts, tonnes) in sorted(sums.items())],
        columns=COLUMNS,
    )
    table["ci_low"] = table.ci_low.clip(lower=0)
    return table.sort_values(["choice", "shipments"], ascending=[True, False], ignore_index=True)


def _orders(folder: Path, replication: int, facts: list[str]) -> pd.DataFrame:
    files = [
        str(path) for path in parts(folder / "shipments") if path.name.startswith(f"r{replication:05d}-")
    ]
    table = ds.dataset(files).to_table(
        ["order_key", *CHOICES, *facts], ds.field("commodity") != "parcel", use_threads=False
    )
    return table.to_pandas(types_mapper={pa.string(): pd.StringDtype("pyarrow")}.get)
