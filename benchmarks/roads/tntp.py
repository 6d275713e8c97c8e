"""Read the equilibrium problems of Transportation Networks for Research."""

import gzip
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

# Beckmann's objective at the best-known flows. Berlin-Center's is an upper bound.
BEST = {
    "SiouxFalls": 4_231_335.287,
    "Anaheim": 1_286_032.171,
    "Barcelona": 1_265_654.922,
    "Chicago-Sketch": 17_313_018.739,
    "Berlin-Center": 20_817_231.0,
}
_COLUMNS = [
    "from_node_id",
    "to_node_id",
    "capacity",
    "length",
    "free_time_min",
    "alpha",
    "beta",
    "speed",
    "toll",
]


class Problem(NamedTuple):
    links: pd.DataFrame
    trips: pd.DataFrame
    zones: int
    centroids: range

    def objective(self, flow: np.ndarray) -> float:
        links = self.links
        delay = links.alpha * (flow / links.capacity) ** links.beta / (links.beta + 1)
        return float((flow * (links.free_time_min * (1 + delay) + links.fixed_cost_min)).sum())


def read(folder: Path) -> Problem:
    header, body = _parts(folder, "net")
    rows = [line.replace(";", " ").split()[: len(_COLUMNS)] for line in body.splitlines()]
    links = pd.DataFrame([row for row in rows if row], columns=_COLUMNS).astype(float)
    links = links.astype({"from_node_id": int, "to_node_id": int})
    links["fixed_cost_min"] = (
        0.02 * links.toll + 0.04 * links.length if folder.name == "Chicago-Sketch" else 0.0
    )
    pairs = [
        (int(block.split()[0]), int(destination), float(trips))
        for block in _parts(folder, "trips")[1].split("Origin")[1:]
        for destination, trips in re.findall(r"(\d+)\s*:\s*([^;\s]+)", block)
    ]
    stated = {key: int(value) for key, value in re.findall(r"<([A-Z ]+)>\s*(\d+)", header)}
    trips = pd.DataFrame(pairs, columns=["origin", "destination", "trips"])
    return Problem(links, trips, stated["NUMBER OF ZONES"], range(1, stated["FIRST THRU NODE"]))


def _parts(folder: Path, kind: str) -> tuple[str, str]:
    """The metadata, and the rest without its comments."""
    file = next(folder.glob(f"*_{kind}.tntp*"))
    content = gzip.decompress(file.read_bytes()) if file.suffix == ".gz" else file.read_bytes()
    header, body = content.decode().split("<END OF METADATA>")
    return header, re.sub(r"~.*", "", body)
