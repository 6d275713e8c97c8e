"""Networks from OpenStreetMap, with its tags put under the names of GMNS."""

import re
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from scenarios.errors import InputError
from scenarios.region.gis.layers import Layer
from scenarios.region.roads.attributes import FASTEST_KMH, Drawn
from scenarios.region.roads.lines import cut_at_junctions
from scenarios.region.roads.spec import KMH_PER, RoadsSpec
from scenarios.tables.shaping import derived, kept_rows, marked

OSM_ENDINGS = (".pbf", ".osm", ".osm.gz", ".osm.bz2")
_MAIN = ("motorway", "trunk", "primary", "secondary", "tertiary")
_HIGHWAYS = (*_MAIN, *(f"{kind}_link" for kind in _MAIN), "unclassified", "residential", "living_street")
_BARRED = {"no", "private", "agricultural", "forestry", "emergency", "psv", "bus", "permit"}
# Assumed: what junctions and parked cars leave of the speed limit, off the motorways.
_SHARE_OF_LIMIT = 0.8
_FACTORS = {"mph": KMH_PER["mph"], "kg": 0.001, "lbs": 0.000453592, "st": 0.907185, "'": 0.3048, "ft": 0.3048}


def read_osm(path: Path, spec: RoadsSpec) -> Drawn:
    try:
        rows, vertices, row_of_line, bans = _read(path)
    except RuntimeError as error:
        raise InputError(f"{path}: cannot be read as OpenStreetMap data ({error}); fetch it again") from None
    if not vertices:
        raise InputError(f"{path}: holds no roads for trucks; cut out a larger area")
    fields = {name: pa.array([row[name] for row in rows], from_pandas=True) for name in rows[0]}
    table = Layer.of(path, fields, np.full(len(rows), None), None, []).table
    table = kept_rows(derived(marked(table, spec), spec.columns), spec.filter)
    kept = np.full(len(rows), -1)
    kept[table.rows - 1] = np.arange(len(table))
    points = np.array(vertices, [("line", np.int64), ("node", np.int64), ("x", float), ("y", float)])
    points = points[kept[row_of_line][points["line"]] >= 0]
    xy = np.column_stack([points["x"], points["y"]])
    pieces, nodes = cut_at_junctions(xy, points["node"], points["line"], kept[row_of_line])
    notes = [f"{path}: its {bans:,} turn bans are not honoured"] * (bans > 0)
    return Drawn(table, pieces, nodes, "EPSG:4326", notes=[*table.notes, *notes])


def _read(path: Path) -> tuple[list[dict[str, Any]], list[tuple[int, int, float, float]], list[int], int]:
    """A way that leaves a clipped file and comes back is two lines."""
    import osmium

    wanted = osmium.filter.TagFilter(*(("highway", kind) for kind in _HIGHWAYS), ("type", "restriction"))
    items: Any = osmium.FileProcessor(path).with_locations()
    items = items.with_filter(osmium.filter.EntityFilter(osmium.osm.WAY | osmium.osm.RELATION))
    rows: list[dict[str, Any]] = []
    vertices, row_of_line, bans = [], list[int](), 0
    for item in items.with_filter(wanted):
        if item.is_relation():
            bans += item.tags.get("type") == "restriction"
        elif item.tags.get("highway") in _HIGHWAYS and item.tags.get("area") != "yes":
            broken = True
            for node in item.nodes:
                if (present := node.location.valid()) and broken:
                    row_of_line.append(len(rows))
                if present:
                    vertices.append((len(row_of_line) - 1, node.ref, node.lon, node.lat))
                broken = not present
            rows.append({"link_id": str(item.id)} | _attributes(dict(item.tags)))
    return rows, vertices, row_of_line, bans


def _attributes(tags: dict[str, str]) -> dict[str, Any]:
    kind = tags["highway"]
    implied = kind == "motorway" or tags.get("junction") in ("roundabout", "circular")
    one_way = tags.get("oneway", "yes" if implied else "no")
    directed = -1 if one_way in ("-1", "reverse") else int(one_way in ("yes", "true", "1"))
    general = next((tags[k] for k in ("motorcar", "motor_vehicle", "vehicle", "access") if k in tags), "yes")
    heavy = tags.get("hgv", general)
    open_to_heavy = heavy not in _BARRED and tags.get("hgv") not in ("destination", "delivery")
    limit_kmh = _number(tags, "maxspeed")
    return {
        "name": tags.get("name") or tags.get("ref", ""),
        "facility_type": kind,
        "directed": str(directed),
        "free_speed": min(limit_kmh, FASTEST_KMH) * (1 if kind == "motorway" else _SHARE_OF_LIMIT),
        "lanes": max(_number(tags, "lanes") / (1 if directed else 2), 1),
        "allowed_uses": "all"
        if open_to_heavy
        else "none"
        if tags.get("goods", general) in _BARRED
        else "car",
        "max_weight_t": _number(tags, "maxweight:hgv", "maxweight", "maxweightrating:hgv", "maxweightrating"),
        "max_height_m": _number(tags, "maxheight", "maxheight:physical"),
    }


def _number(tags: dict[str, str], *keys: str) -> float:
    """The first of these tags that holds a number, in km/h, tonnes or metres. NaN if none does."""
    for key in keys:
        if found := re.match(r"(\d+(?:[.,]\d+)?) ?([a-z]+|')?(?: ?(\d+)\")?", tags.get(key, "")):
            value = float(found[1].replace(",", ".")) + int(found[3] or 0) / 12
            return value * _FACTORS.get(found[2], 1)
    return np.nan
