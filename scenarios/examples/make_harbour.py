"""Generate `harbour`, an invented city: `python -m scenarios.examples.make_harbour`."""

import json
from collections.abc import Callable
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from scenarios.examples import EXAMPLE_PLACE, EXAMPLE_ROADS

(_LAT, _LON) = EXAMPLE_PLACE
_KM_PER_DEGREE = 111.2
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
_SPOKES = 13
_RING = "Ring Road"
_ARCS = {  # each road around the bay, with its radius in km and its class
    "Harbour Road": (5.2, "primary"),
    "Inner Crescent": (8.8, "secondary"),
    _RING: (11.2, "motorway"),
    "Middle Crescent": (13.2, "tertiary"),
    "Outer Crescent": (17.3, "tertiary"),
}
# Km/h when free and in the peaks, lanes each way, and the length over that of the line drawn.
_ROAD_CLASSES = {
    "motorway": (70, 52, 2, 1.0),
    "trunk": (62, 62, 2, 1.27),
    "primary": (34, 23, 2, 1.05),
    "secondary": (30, 22, 1, 1.05),
    "tertiary": (27, 23, 1, 1.1),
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

    homes = near(-2, 7, 8)
    docks = near(6, 1.5, 4)
    centre = near(0, 5, 4)
    pulls = {"factories": docks + near(-12, 6, 4), "plants": docks**2, "wholesale": docks + centre}
    pulls |= {"shops": homes + centre, "builders": homes}
    table = pd.DataFrame({"zone": [f"H{k + 1:02d}" for k in range(len(xy))], "x": xy[:, 0], "y": xy[:, 1]})
    table["name"] = ["Docklands", *(f"District {k + 1}" for k in range(1, len(xy)))]
    table["population"] = spread(_PEOPLE, homes)
    table["households"] = np.rint(table.population / (1.9 + radius / 30)).astype(int)
    for sector, jobs in _JOBS.items():
        table[f"{sector}_employees"] = spread(jobs, pulls[sector])
    return table, polygons


def _roads(rng: np.random.Generator) -> tuple[dict[str, np.ndarray], list[tuple[str, str, str, str]]]:
    """Nodes by id, and two-way links as their ends, name and class: spokes, arcs and highways."""
    spokes = range(1, _SPOKES + 1)
    radii = sorted(radius for radius, _ in _ARCS.values())
    arcs = sorted(_ARCS, key=_ARCS.__getitem__)
    nodes = {}
    links = []
    for spoke in spokes:
        angle = np.pi * (spoke - 0.6) / (_SPOKES - 0.2)
        for k, (name, radius) in enumerate(zip(arcs, radii, strict=True), 1):
            wobble = rng.normal(0, 0.2, 2) * (name != _RING)
            nodes[f"{k}{spoke:02d}"] = radius * np.array([np.cos(angle), np.sin(angle)]) + wobble
        main = spoke % 2 == 1  # only these have a junction with the ring road
        stops = [f"{k}{spoke:02d}" for k, name in enumerate(arcs, 1) if main or name != _RING]
        road = (f"Avenue {spoke}", "primary") if main else (f"Street {spoke}", "tertiary")
        links += [(a, b, *road) for a, b in pairwise(stops)]
    for k, name in enumerate(arcs, 1):
        stops = [f"{k}{spoke:02d}" for spoke in spokes[:: 2 if name == _RING else 1]]
        links += [(a, b, name, _ARCS[name][1]) for a, b in pairwise(stops)]
    ring = arcs.index(_RING) + 1
    for k, (name, spoke) in enumerate(zip(_DISTANT, (5, 13, 9), strict=True), 1):
        xy = np.array(_DISTANT[name][0], float)
        nodes[f"9{k}0"] = 1.6 * nodes[f"{ring}{spoke:02d}"] + [0, 2]
        nodes[f"9{k}1"] = xy
        links.append((f"{ring}{spoke:02d}", f"9{k}0", f"{name} Highway", "motorway"))
        links.append((f"9{k}0", f"9{k}1", f"{name} Highway", "trunk"))
    links += [("911", "931", "Uplands Road", "trunk"), ("921", "931", "Uplands Road", "trunk")]
    return {node: nodes[node] for link in links for node in link[:2]}, links


def _write_roads(folder: Path, to_degrees: Callable[[np.ndarray], np.ndarray]) -> None:
    nodes, links = _roads(np.random.default_rng(3))
    rows = []
    for number, (a, b, name, kind) in enumerate(links, 1):
        ends = np.array([nodes[a], nodes[b]])
        # An arc bends around the bay.
        polar = np.hypot(*ends.T), np.arctan2(ends[:, 1], ends[:, 0])
        radius, angle = (np.linspace(first, last, 7 if name == _RING else 2) for first, last in polar)
        line = shapely.linestrings(radius * np.cos(angle), radius * np.sin(angle))
        speed_kmh, peak_kmh, lanes, winding = _ROAD_CLASSES[kind]
        rows.append(
            {"link_id": number, "name": name, "from_node_id": a, "to_node_id": b, "directed": 0}
            | {"facility_type": kind, "length": round(winding * line.length, 2), "free_speed": speed_kmh}
            | {"peak_speed": peak_kmh, "lanes": lanes, "capacity": 1800 if kind == "motorway" else 900}
            | {"geometry": shapely.transform(line, to_degrees).wkt if name == _RING else ""}
        )
    folder.mkdir(exist_ok=True)
    lon, lat = to_degrees(np.array(list(nodes.values()))).T
    tables = {
        "link": pd.DataFrame(rows),
        "node": pd.DataFrame({"node_id": list(nodes), "x_coord": lon, "y_coord": lat}).sort_values("node_id"),
        "config": pd.DataFrame(
            [{"dataset_name": EXAMPLE_ROADS, "long_length": "km", "speed": "kph", "crs": 4326}]
        ),
    }
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False, lineterminator="\n")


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
    _write_roads(folder / "roads", to_degrees)


if __name__ == "__main__":
    main()
