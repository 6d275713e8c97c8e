"""Fit the lot constant of us-2024 to US shipment sizes: python benchmarks/defaults/us_lots.py DATA

DATA is the public data folder, which holds us/. The Commodity Flow Survey of 2007 gives the shares of tons
by weight class. Its mixed freight stands for a study's general goods, since the total is mostly gravel,
coal and fuel. One share is fitted, that under 10,000 lb. The shippers are those of the generated example
`harbour`.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import logit

import scenarios
import sim

EDGES_LB = np.array([100, 500, 1000, 10_000, 50_000, 100_000])
SURVEY_CLASSES = [2, 3, 5, 6, 7, 8]  # the last of the survey's classes below each edge
FITTED = 3
KEY = "kernels.mode_lot.parameters.lot_const"
SETTING = {
    "preset": "us-2024",
    "kernels.mode_lot": "kernels/mode_lot_us.toml",
    "households.households": 0,
    "households.population": 0,
    "days": 5,
    "warmup_days": 5,
}


def observed(data: Path) -> np.ndarray:
    table = pd.read_csv(data / "us/cfs2007_shipment_size_shares_by_sctg.csv").query("Commodity_SCTG == 43")
    below = table.set_index("WeightCategory").TonsPct.astype(float).cumsum()[SURVEY_CLASSES].to_numpy()
    return np.asarray(below / below[-1])


def simulated(constant: float) -> np.ndarray:
    shipments = sim.run(scenarios.load("harbour", overrides=SETTING | {KEY: constant})).shipments
    kg = shipments.weight_kg * shipments.expansion
    below = np.array([kg[shipments.weight_kg < 0.45359237 * edge].sum() for edge in EDGES_LB])
    return np.asarray(below / below[-1])


def main(data: Path) -> None:
    target = observed(data)
    tried = {}
    for constant in (4.9, 5.9):
        tried[constant] = simulated(constant)
    (a, at_a), (b, at_b) = ((constant, logit(shares[FITTED])) for constant, shares in tried.items())
    constant = round(b + (logit(target[FITTED]) - at_b) * (b - a) / (at_b - at_a), 2)  # one secant step
    tried[constant] = simulated(constant)
    table = pd.DataFrame({"observed": target} | {f"lot_const {c:g}": s for c, s in tried.items()}, EDGES_LB)
    print("Share of tons in lots under so many lb, %", (100 * table).round(1), sep="\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
