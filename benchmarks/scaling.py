"""How time and memory grow, on generated regions: python benchmarks/scaling.py"""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from measuring import measure

SCENARIO = """\
days = 2
warmup_days = 0
generated = true
zones.file = "zones.csv"
sectors.makers = { establishments = "makers", employees = "15 * makers" }
sectors.shops = { establishments = "shops", employees = "8 * shops" }
commodities.goods = { shipper_sector = "makers", receiver_sector = "shops", beta = 0.08 }
"""
NO_PARCELS = {"households.online_scale": 0}
_KM_A_DEGREE = 111.2


def write_region(folder: Path, zones: int, households: int) -> dict[str, Any]:
    """Write a square of 60 km with a shipper for every 100 households, and return the key of its tonnes."""
    side = int(np.ceil(zones**0.5))
    x, y = np.divmod(np.arange(zones), side)
    each = households // zones
    degrees = 60 / _KM_A_DEGREE / side
    table = {"zone": [f"z{k}" for k in range(zones)], "lon": 10 + x * degrees, "lat": 1 + y * degrees}
    table |= {"area_km2": 3600 / zones, "households": each, "population": 2 * each}
    pd.DataFrame(table | {"makers": each // 100, "shops": each // 20}).to_csv(
        folder / "zones.csv", index=False
    )
    (folder / "scenario.toml").write_text(SCENARIO)
    return {"commodities.goods.tonnes_per_day": households / 25}


def region(folder: Path, zones: int, households: int, **overrides: Any) -> dict[str, Any]:
    return measure(folder / "scenario.toml", **write_region(folder, zones, households) | overrides)


def grid(folder: Path, side: int) -> dict[str, str]:
    """Write a grid of two-way roads over the region, and return the key that names it."""
    node = np.arange(side * side).reshape(side, side) + 1
    x, y = np.indices(node.shape).reshape(2, -1) * 60 / _KM_A_DEGREE / (side - 1)
    tails, heads = (np.append(node[part], node[:, part]) for part in (slice(-1), slice(1, None)))
    links = {"link_id": np.arange(len(tails)) + 1, "from_node_id": tails, "to_node_id": heads, "directed": 0}
    links |= {"facility_type": "primary", "length": 60 / (side - 1), "free_speed": 40 + tails % 7}
    roads = folder / f"roads{side}"
    roads.mkdir()
    pd.DataFrame({"node_id": node.ravel(), "x_coord": 10 + x, "y_coord": 1 + y}).to_csv(
        roads / "node.csv", index=False
    )
    pd.DataFrame(links).to_csv(roads / "link.csv", index=False)
    (roads / "config.csv").write_text("long_length,speed,crs\nkm,kph,4326\n")
    return {"roads.file": str(roads)}


def show(name: str, small: dict[str, Any], large: dict[str, Any], fixed: dict[str, Any]) -> None:
    """Print how much more the large run takes. What a run of almost nothing takes is left out of both."""

    def net(run: dict[str, Any], figure: str) -> float:
        return float(run[figure] - fixed[figure])

    vehicles = [sum(run["summary"]["vehicles_owned"].values()) for run in (small, large)]
    print(
        f"{name}: {net(small, 'cpu_s'):.1f} to {net(large, 'cpu_s'):.1f} CPU s",
        f"(x{net(large, 'cpu_s') / net(small, 'cpu_s'):.1f}),",
        f"peak {small['peak_mb']:,.0f} to {large['peak_mb']:,.0f} MB,",
        f"{vehicles[0]:,.0f} to {vehicles[1]:,.0f} vehicles",
        flush=True,
    )


def middle_of_three(run: Callable[[], dict[str, Any]]) -> dict[str, Any]:
    """Return the median of three runs by their time. The time of one short run is too uneven to divide by."""
    return sorted((run() for _ in range(3)), key=lambda taken: taken["cpu_s"])[1]


def seconds(*command: str) -> float:
    began = time.perf_counter()
    subprocess.run([sys.executable, *command], check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - began


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        region(folder, 4, 4000, **grid(folder, 5))  # compiles
        fixed = middle_of_three(partial(region, folder, 4, 400, **NO_PARCELS))
        print(f"Fixed: {fixed['cpu_s']:.1f} CPU s, {fixed['peak_mb']:,.0f} MB")

        def tenfold(name: str, households: tuple[int, int], *keys: dict[str, Any]) -> None:
            small, large = (
                partial(region, folder, 25, count, **own) for count, own in zip(households, keys, strict=True)
            )
            show(name, middle_of_three(small), large(), fixed)

        tenfold("Firms and households", (200_000, 2_000_000), {}, {})
        tonnes = ({"commodities.goods.tonnes_per_day": each} for each in (50_000, 650_000))
        tenfold(
            "Vehicles of the same firms, from 13 times the tonnes",
            (100_000, 100_000),
            *(t | NO_PARCELS for t in tonnes),
        )
        tenfold("Days", (100_000, 100_000), {"days": 10}, {"days": 100})
        tenfold("Links, from 20,000", (20_000, 20_000), grid(folder, 100), grid(folder, 316))
    bare, help_s = (min(seconds(*c) for _ in range(5)) for c in (["-c", "pass"], ["-m", "sim", "--help"]))
    print(f"freightsim --help: {help_s:.2f} s; Python alone: {bare:.2f} s")
