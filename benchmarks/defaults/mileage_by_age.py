"""Fit `fleets.mileage_by_age` to US EPA's MOVES5: python benchmarks/defaults/mileage_by_age.py DATA

The model has one survival curve for all sizes. So what is fitted is the work that is left at each age:
MOVES' own survival times its mileage, beside that one curve times the mileage sought.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import curve_fit
from scipy.special import gamma

LIFE_YEARS = 20.7  # as in the preset us-2024
LIFE_SHAPE = 2.2
SOURCE_TYPES = {"vans": [32], "trucks": [52, 53, 61, 62]}


def work_left(age, half_years, shape):
    surviving = np.exp(-((age * gamma(1 + 1 / LIFE_SHAPE) / LIFE_YEARS) ** LIFE_SHAPE))
    return surviving * 0.5 ** ((age / half_years) ** shape)


def main(data):
    table = pd.read_csv(data / "emissions" / "moves5_survival_mileage_by_age.csv")
    by_type = table.groupby("sourceTypeID")
    table["work"] = (
        by_type.survivalRate.cumprod() * table.relativeMAR / by_type.relativeMAR.transform("first")
    )
    for group, types in SOURCE_TYPES.items():
        rows = table[table.sourceTypeID.isin(types)]
        (half_years, shape), _ = curve_fit(work_left, rows.ageID + 0.5, rows.work, [12, 1.5])
        print(f"mileage_by_age.{group} = {{ half_years = {half_years:.1f}, shape = {shape:.2f} }}")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
