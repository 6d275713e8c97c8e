"""Generate the zones of `harbour`, an invented city: `python -m scenarios.examples.make_harbour`."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

_LAT, _LON, _KM_PER_DEGREE = (
    30.0,
    155.0,
    111.2,
)  # in the open Pacific, so that nobody takes it for a real place
_PEOPLE = 300_000
_JOBS = {"factories": 26_000, "plants": 2_500, "wholesale": 16_000, "shops": 24_000, "builders": 9_000}
_STAFF = {"factories": 22, "plants": 45, "wholesale": 11, "shops": 9, "builders": 8}
# Only the firms that trade with the city are counted in these.
_DISTANT = {
    "Northport": (
        (260, 380),
        {"factories": 1500, "plants": 500, "wholesale": 100, "shops": 0, "builders": 0},
    ),
    "Westhaven": (
        (-620, 130),
        {"factories": 2000, "plants": 700, "wholesale": 200, "shops": 0, "builders": 0},
    ),
    "Uplands": ((-60, 150), {"factories": 1500, "plants": 0, "wholesale": 600, "shops": 0, "builders": 300}),
}


def _city(rng: np.random.Generator) -> tuple[pd.DataFrame, list[shapely.Geometry]]:
    """Districts on rings around a bay that opens to the south."""
    rings = ((5.5, 6), (9, 8), (13, 10), (17.5, 12))
    radius = np.concatenate([np.full(count, km) for km, count in rings])
    angle = np.concatenate([np.pi * (np.arange(count) + 0.5) / count for _, count in rings])
    xy = radius[:, None] * np.column_stack([np.cos(angle), np.sin(angle)]) + rng.normal(
        0, 0.35, (len(angle), 2)
    )
    land = shapely.Point(0, 0).buffer(20, 8).intersection(shapely.box(-21, 0, 21, 21))
    land = land.difference(shapely.Point(0, 0).buffer(3.5, 4))
    cells = shapely.get_parts(shapely.voronoi_polygons(shapely.multipoints(xy), extend_to=land))
    polygons = [next(c for c in cells if c.contains(shapely.Point(p))).intersection(land) for p in xy]

    def spread(total: float, pull: np.ndarray) -> np.ndarray:
        weight = pull * rng.lognormal(0, 0.35, len(pull))
        return np.asarray(np.rint(total * weight / weight.sum()).astype(int))

    def near(x: float, y: float, km: float) -> np.ndarray:
        return np.asarray(np.exp(-np.hypot(xy[:, 0] - x, xy[:, 1] - y) / km))

    homes, docks, centre = near(-2, 7, 8), near(6, 1.5, 4), near(0, 5, 4)
    pulls = {"factories": docks + near(-12, 6, 4), "plants": docks**2, "wholesale": docks + centre}
    pulls |= {"shops": homes + centre, "builders": homes}
    table = pd.DataFrame({"zone": [f"H{k + 1:02d}" for k in range(len(xy))], "x": xy[:, 0], "y": xy[:, 1]})
    table["name"] = ["Docklands", *(f"District {k + 1}" for k in range(1, len(xy)))]
    table["population"] = spread(_PEOPLE, homes)
    table["households"] = np.rint(table.population / (1.9 + radius / 30)).astype(int)
    for sector, jobs in _JOBS.items():
        table[f"{sector}_employees"] = spread(jobs, pulls[sector])
    return table, polygons


def main() -> None:
    folder = Path(__file__).with_name("harbour")
    table, polygons = _city(np.random.default_rng(2))
    for k, (name, (xy, jobs)) in enumerate(_DISTANT.items()):
        row = {"zone": f"R{k + 1}", "name": name, "x": xy[0], "y": xy[1], "population": 0, "households": 0}
        table.loc[len(table)] = row | {f"{sector}_employees": count for sector, count in jobs.items()}
        polygons.append(shapely.Point(xy).buffer(15, 2))
    for sector, staff in _STAFF.items():
        table[sector] = np.ceil(table[f"{sector}_employees"] / staff).astype(int)

    def to_degrees(km: np.ndarray) -> np.ndarray:
        lat = _LAT + km[:, 1] / _KM_PER_DEGREE
        return np.column_stack([_LON + km[:, 0] / _KM_PER_DEGREE / np.cos(np.radians(lat)), lat]).round(4)

    table["lon"], table["lat"] = to_degrees(table[["x", "y"]].to_numpy(float)).T
    sectors = [column for sector in _JOBS for column in (sector, f"{sector}_employees")]
    table = table[["zone", "name", "lat", "lon", "population", "households", *sectors]]
    table.to_csv(folder / "zones.csv", index=False, lineterminator="\n")
    shapes = (shapely.transform(polygon, to_degrees).__geo_interface__ for polygon in polygons)
    features = [
        json.dumps({"type": "Feature", "properties": {"zone": zone}, "geometry": shape})
        for zone, shape in zip(table.zone, shapes, strict=True)
    ]
    text = '{"type": "FeatureCollection", "features": [\n' + ",\n".join(features) + "\n]}\n"
    (folder / "zones.geojson").write_text(text, encoding="utf-8")


if __name__ == "__main__":
    main()
