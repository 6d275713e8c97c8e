"""Repeat the Tokyo paper's tax experiment: python benchmarks/validation/tokyo_tax.py DATA

DATA is the public data folder, which holds japan/. Parcels are left out, as they are in the paper.
"""

import sys
from pathlib import Path

import pandas as pd
from scipy.stats import t

import scenarios
import sim

REPLICATIONS = 4
# Shipments without and with the tax, and tonnes of CO2: Shimoda, Sano and Matsumoto, table 3 and its text.
PAPER = {
    "own_large": (6010, 5850),
    "own_small": (4854, 4636),
    "own_light": (587, 577),
    "hire_consolidated": (1427, 1529),
    "hire_charter_large": (397, 403),
    "hire_charter_small": (9427, 9521),
    "network": (1450, 1636),
    "own account": (11451, 11063),
    "co2_kg": (285.72, 280.96),
}
OTHERS = ["vehicle_km", "vehicles", "cost_to_shippers"]


def figures(replications: pd.DataFrame) -> pd.DataFrame:
    """A row for each scenario and replication."""
    wide = replications.pivot_table("value", ["scenario", "replication"], "metric")
    wide = wide.rename(columns={f"by_operation.{name}.shipments": name for name in PAPER})
    return wide.assign(**{"own account": wide.own_large + wide.own_small + wide.own_light})[[*PAPER, *OTHERS]]


def change(base: pd.DataFrame, policy: pd.DataFrame) -> pd.Series:
    percent = 100 * (policy - base) / base.mean()
    half = t.ppf(0.975, len(base) - 1) * percent.sem()
    return percent.mean().map("{:+.2f}".format) + half.map(" ± {:.2f}".format)


if __name__ == "__main__":
    japan = Path(sys.argv[1]) / "japan"
    common = {"households.online_scale": 0, "seed": 2, "days": 5, "warmup_days": 0, "sample": 0.02}
    base, taxed = (
        scenarios.load(name, data=japan, overrides=common) for name in ("tokyo-1994", "tokyo-vehicle-tax")
    )
    comparison = sim.compare(base, taxed, replications=REPLICATIONS, workers=2)
    runs = figures(comparison.replications)
    table = pd.DataFrame({"paper": {name: f"{100 * (b / a - 1):+.1f}" for name, (a, b) in PAPER.items()}})
    ours = {name: change(runs.loc["tokyo-1994"], runs.loc[name]) for name in ("tokyo-vehicle-tax",)}
    print(pd.concat([table, pd.DataFrame(ours)], axis=1).to_string(na_rep=""))
    operations = runs.loc["tokyo-1994"].mean()[list(PAPER)[:7]]
    print("base shares, %", (100 * operations / operations.sum()).round(1).to_dict())
    print(comparison.co2_split.to_string())
    shipments = comparison.runs["tokyo-1994"].table("shipments", columns=["operation", "expected_cost"])
    print(shipments.groupby("operation").expected_cost.agg(["median", "mean"]).round())
