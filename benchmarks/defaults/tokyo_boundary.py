"""Print the census figures of the `tokyo` example, as TOML: python benchmarks/defaults/tokyo_boundary.py DATA

DATA is the public data folder, which holds japan/. The 2021 freight census has tonnes by pair of prefectures
and commodity, and by pair and mode, but not by both. A pair's truck share is used for each commodity.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

REGION = ["11", "12", "13", "14"]
WEEKDAYS = 3
# Prefectures by the corridor that leads to them.
DIRECTIONS = {
    "ibaraki": [8],
    "tochigi": [9],
    "gunma": [10],
    "tohoku": range(1, 8),  # with Hokkaido
    "hokuriku": range(15, 19),
    "koshin": [19, 20],
    "shizuoka": [22],
    "chukyo": [21, 23, 24],
    "kansai": range(25, 31),
    "west": range(31, 48),
}
COMMODITIES = {
    "agricultural_marine_t": "farm_and_sea",
    "forest_t": "forest",
    "mineral_t": "minerals",
    "metal_machinery_t": "metal_and_machinery",
    "chemical_t": "chemicals",
    "light_industry_t": "light_industry",
    "misc_industry_t": "miscellaneous",
    "waste_t": "waste",
    "special_t": "special",
}


def truck_tonnes(japan: Path) -> pd.DataFrame:
    """A weekday's, by origin, destination and commodity."""
    pair = ["origin", "destination"]
    modes, goods = (
        pd.read_csv(japan / f"freight_od_2021_3day_by_{name}.csv", dtype=dict.fromkeys(pair, str)).set_index(
            pair
        )
        for name in ("mode", "commodity")
    )
    goods = goods[list(COMMODITIES)].rename(columns=COMMODITIES)
    return goods.div(goods.sum(axis=1), axis=0).mul(modes.truck_t / WEEKDAYS, axis=0).fillna(0)


def external_zones(japan: Path, tonnes: pd.DataFrame) -> pd.DataFrame:
    """Each direction lies at the mean of its prefectures' centres of population, weighted by tonnes."""
    places = pd.read_csv(japan / "prefectures.csv", dtype={"code": str}).set_index("code")
    matrix = tonnes.sum(axis=1).unstack(fill_value=0)
    inbound = matrix[REGION].sum(axis=1)
    outbound = matrix.loc[REGION].sum()
    rows = {}
    for name, numbers in DIRECTIONS.items():
        codes = [f"{number:02d}" for number in numbers]
        weights = inbound[codes] + outbound[codes]
        lat, lon, area_km2 = np.average(
            places.loc[codes, ["pop_weighted_lat", "pop_weighted_lon", "habitable_area_km2"]], 0, weights
        )
        rows[name] = lat, lon, round(area_km2, -2), inbound[codes].sum(), outbound[codes].sum()
    return pd.DataFrame(rows, ["lat", "lon", "area_km2", "inbound_t", "outbound_t"]).T


def main(japan: Path) -> None:
    tonnes = truck_tonnes(japan)
    ends_inside = sum(tonnes.index.get_level_values(end).isin(REGION).astype(int) for end in (0, 1))
    for title, ends in (("tonnes_per_day", 2), ("[external.commodities]", 1)):
        sums = tonnes[ends_inside == ends].sum()
        print(f"# {title}: {sums.sum():,.0f} t", *(f"{k} = {t:.0f}" for k, t in sums.items()), "", sep="\n")
    print("[external.zones]")
    for name, zone in external_zones(japan, tonnes).iterrows():
        keys = (f"{key} = {value:.{2 if key in ('lat', 'lon') else 0}f}" for key, value in zone.items())
        print(f"{name} = {{ {', '.join(keys)} }}")


if __name__ == "__main__":
    main(Path(sys.argv[1]) / "japan")
