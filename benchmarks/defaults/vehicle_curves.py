"""Derive the bundled curves of energy and exhaust from the EMEP/EEA guidebook of 2019.

python benchmarks/defaults/vehicle_curves.py DATA/emissions/emep2019_hot.csv.gz

The guidebook's own formula is a ratio of polynomials, which has poles. The bundled curves have none: the
logarithm of a rate is a Chebyshev series in the logarithm of speed. This writes `curves.csv` and `slopes.csv`
in `scenarios/settings/exhaust`, and prints how far they are from the formula.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.polynomial import Chebyshev

FOLDER = Path(__file__).parents[2] / "scenarios" / "settings" / "guidebook"
QUANTITIES = {"EC": "energy", "NOx": "nox_g", "PM Exhaust": "pm_g"}
STAGES = {
    "Conventional": "euro_0",
    **{f"Euro {number}": f"euro_{number}" for number in range(1, 6)},
    **{f"Euro {roman}": f"euro_{number}" for number, roman in enumerate(("I", "II", "III", "IV", "V"), 1)},
    "Euro VI A/B/C": "euro_6",  # D/E is the same in this edition
    "Euro 6 a/b/c": "euro_6",
    "Euro 6 d-temp": "euro_6d_temp",
    "Euro 6 d": "euro_6d",
}
CURVE_KEYS = ["size_class", "engine", "stage", "quantity", "load"]
AIM = 0.015  # each curve has the fewest terms that bring it this near to the formula
MOST_TERMS = 14
SLOPE_SPEEDS_KMH = (15, 30, 50, 70)


def read_guidebook(path: str) -> pd.DataFrame:
    """Return the guidebook's rows under our names, with one technology for each stage."""
    rows = pd.read_csv(path)
    is_van = rows.category == "Light Commercial Vehicles"
    is_wanted = rows.pollutant.isin(QUANTITIES) & rows.euro.isin(STAGES) & rows["mode"].isna()
    is_wanted &= is_van | (rows.fuel == "Diesel")
    is_wanted &= ~rows.technology.isin(["GDI", "GDI+GPF"])  # petrol vans are taken to have port injection
    rows = rows[is_wanted].fillna({"slope": 0, "load": 0})
    suffix = rows.technology.map({"EGR": "_egr", "SCR": "_scr"}).fillna("")
    names = rows.segment.str.lower().str.replace(" t", "").str.replace("<=", "0 ").str.replace(">32", "32 up")
    rows = rows.assign(
        size_class=names.str.replace(r"[ -]+", "_", regex=True),
        engine=rows.fuel.str.lower(),
        stage=rows.euro.map(STAGES) + suffix,
        quantity=rows.pollutant.map(QUANTITIES),
    )
    return rows.drop_duplicates([*CURVE_KEYS, "slope"])


def formula(row, speeds_kmh: np.ndarray) -> np.ndarray:
    v = np.clip(speeds_kmh, row.vmin, row.vmax)
    above = row.alpha * v**2 + row.beta * v + row.gamma + row.delta / v
    below = row.epsilon * v**2 + row.zita * v + row.hta
    return above / below * (1 - row.rf)


def fit_curve(row) -> tuple[np.ndarray, float]:
    """Return the coefficients of one curve, and its worst relative error."""
    speeds_kmh = np.geomspace(row.vmin, row.vmax, 200)
    logs = np.log(formula(row, speeds_kmh))
    for degree in range(MOST_TERMS):
        series = Chebyshev.fit(np.log(speeds_kmh), logs, degree)
        series.coef = series.coef.round(4) + 0.0
        worst = np.abs(np.expm1(series(np.log(speeds_kmh)) - logs)).max()
        if worst < AIM:
            break
    return series.coef, worst


def write_curves(rows: pd.DataFrame) -> None:
    curves = rows.query("slope == 0").sort_values(CURVE_KEYS)
    fits = [fit_curve(row) for row in curves.itertuples()]
    table = curves[CURVE_KEYS].assign(
        lowest_kmh=curves.vmin,
        highest_kmh=curves.vmax,
        coefficients=[" ".join(f"{number:g}" for number in coefficients) for coefficients, _ in fits],
    )
    table.to_csv(FOLDER / "curves.csv", index=False, float_format="%g", lineterminator="\n")
    print(f"{len(table)} curves, of which the worst is {max(worst for _, worst in fits):.1%} off")


def write_slopes(rows: pd.DataFrame) -> None:
    """Write what a slope multiplies a truck's rate by: the median over all sizes, which passes over poles."""
    trucks = rows[rows.category == "Heavy Duty Trucks"]
    speeds = [f"at_{speed}_kmh" for speed in SLOPE_SPEEDS_KMH]
    rates = pd.DataFrame(
        [formula(row, np.array(SLOPE_SPEEDS_KMH)) for row in trucks.itertuples()],
        index=pd.MultiIndex.from_frame(trucks[[*CURVE_KEYS, "slope"]]),
        columns=speeds,
    )
    ratios = rates / rates.xs(0, level="slope")
    ratios = ratios[ratios.index.get_level_values("slope") != 0]
    by_cell = ratios.groupby(["stage", "quantity", "load", "slope"])
    medians = by_cell.median().clip(lower=0)
    medians.round(2).reset_index().to_csv(
        FOLDER / "slopes.csv", index=False, float_format="%g", lineterminator="\n"
    )
    errors = (by_cell.transform("median") / ratios - 1).abs().query("slope > 0").stack()
    print(f"Uphill, one factor for all sizes is off by {errors.median():.0%} at the median")
    print(f"and by under {errors.quantile(0.9):.0%} nine times in ten")


if __name__ == "__main__":
    guidebook = read_guidebook(sys.argv[1])
    write_curves(guidebook)
    write_slopes(guidebook)
