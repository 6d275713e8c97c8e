"""Refit the trucks' energy, NOx and PM curves to the EMEP/EEA table, and print them as TOML.

python benchmarks/vehicle_curves.py DATA/japan/emep_hdv_speed_curves.csv
"""

import sys

import numpy as np
import pandas as pd

SEGMENTS = {
    "small": "Rigid <=7.5 t",
    "medium": "Rigid 7.5 - 12 t",
    "large": "Rigid 20 - 26 t",
    "heavy": "Rigid 26 - 28 t",
    "articulated": "Articulated 34 - 40 t",
}
SPEEDS_KMH = np.array([12, 15, 20, 25, 30, 40, 50, 60, 70, 80])
DIESEL_G_PER_LITRE = 835  # assumed
CURVES = {"energy": ("FC", DIESEL_G_PER_LITRE), "nox_g": ("NOx", 1), "pm_g": ("PM", 1)}


def fit(per_km: np.ndarray) -> tuple[np.ndarray, float]:
    """a, b, c and d of a + b/v + c·v + d·v², by least squares in relative error; and the worst error."""
    terms = np.column_stack([SPEEDS_KMH**power for power in (0.0, -1.0, 1.0, 2.0)]) / per_km[:, None]
    coefficients = np.linalg.lstsq(terms, np.ones(len(per_km)))[0]
    return coefficients, float(np.abs(terms @ coefficients - 1).max())


def main(path: str) -> None:
    table = pd.read_csv(path).query("standard == 'Euro VI'").set_index(["segment", "pollutant", "load_pct"])
    rates = table[[f"g_per_km_at_{speed}" for speed in SPEEDS_KMH]]
    for name, segment in SEGMENTS.items():
        print(f"\n[vehicles.{name}]")
        for key, (pollutant, grams_a_unit) in CURVES.items():
            for load, load_pct in (("empty", 0), ("full", 100)):
                coefficients, worst = fit(rates.loc[(segment, pollutant, load_pct)].to_numpy() / grams_a_unit)
                print(f"{key}.{load} = [{', '.join(f'{c:.5g}' for c in coefficients)}]  # within {worst:.1%}")


if __name__ == "__main__":
    main(sys.argv[1])
