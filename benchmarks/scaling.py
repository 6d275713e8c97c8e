"""How time and memory grow, on generated regions: python benchmarks/scaling.py"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from measuring import measure

SCENARIO = """\
days = 2
generated = true
zones.file = "zones.csv"
sectors.makers = { establishments = "makers", employees = "15 * makers" }
sectors.shops = { establishments = "shops", employees = "8 * shops" }
commodities.goods = { shipper_sector = "makers", receiver_sector = "shops", beta = 0.08 }
"""
ONE_BIG_CARRIER = {
    "days": 1,
    "carriers.clients": 1_000_000,
    "commodities.goods.value_per_kg": 1e6,  # small lots, ordered often
    "kernels.operation.parameters.asc_consolidated": 100.0,
    "households.online_scale": 0,
}


def region(folder: Path, zones: int, households: int, **overrides: Any) -> dict[str, Any]:
    """A square of 60 km, with a shipper for every 100 households."""
    side = int(np.ceil(zones**0.5))
    x, y = np.divmod(np.arange(zones), side)
    each = households // zones
    table = {"zone": [f"z{k}" for k in range(zones)], "x_km": 60 * x / side, "y_km": 60 * y / side}
    table |= {"area_km2": 3600 / zones, "households": each, "population": 2 * each}
    pd.DataFrame(table | {"makers": each // 100, "shops": each // 20}).to_csv(
        folder / "zones.csv", index=False
    )
    (folder / "scenario.toml").write_text(SCENARIO)
    return measure(
        folder / "scenario.toml", **{"commodities.goods.tonnes_per_day": households / 25} | overrides
    )


def show(name: str, run: dict[str, Any], beside: dict[str, Any] | None = None) -> None:
    """Time and memory are net of the imports, which would flatter the ratios."""

    def net(run: dict[str, Any]) -> np.ndarray:
        return np.array([run["cpu_s"] - run["imports_s"], run["peak_mb"] - run["imports_mb"]])

    ratios = " (x{:.1f} time, x{:.2f} memory)".format(*net(run) / net(beside)) if beside else ""
    print(
        f"{name}: {run['rows']:,} shipments, {net(run)[0]:.1f} CPU s, {net(run)[1]:,.0f} MB{ratios}",
        flush=True,
    )


def seconds(*command: str) -> float:
    began = time.perf_counter()
    subprocess.run([sys.executable, *command], check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - began


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        region(folder, 4, 4000)  # compiles
        show("200,000 households", small := region(folder, 100, 200_000))
        show("2,000,000 households", region(folder, 100, 2_000_000), small)
        show("7 days", week := region(folder, 100, 200_000, days=7))
        show("70 days", region(folder, 100, 200_000, days=70), week)
        show("2,000 zones", region(folder, 2000, 400_000))
        big = region(folder, 1, 1_100_000, **ONE_BIG_CARRIER)
        orders = big["summary"]["by_operation"]["hire_consolidated"]["shipments"]
        show(f"one carrier with {orders:,.0f} orders", big)
    bare, help_s = (min(seconds(*c) for _ in range(5)) for c in (["-c", "pass"], ["-m", "sim", "--help"]))
    print(f"freightsim --help: {help_s:.2f} s; Python alone: {bare:.2f} s")
