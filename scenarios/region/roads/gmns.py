"""Networks in the General Modeling Network Specification: a folder with `node.csv` and `link.csv`."""

from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from scenarios.errors import InputError
from scenarios.region.gis.projection import earth_system
from scenarios.region.roads.attributes import Drawn, text
from scenarios.region.roads.spec import RoadsSpec
from scenarios.region.zones.codes import match_codes
from scenarios.tables import Table, read_table
from scenarios.tables.grid import tidy
from scenarios.tables.shaping import name_rows

_TABLES = ("link", "node", "geometry", "config", "movement")
_ENDINGS = (".csv", ".csv.gz", ".parquet", ".xlsx")
_LENGTHS = {"mi": "mile", "km": "km", "kilo": "km", "f": "foot", "m": "m"}  # by how the word begins
_SPEEDS = {"mph": "mph", "mi": "mph", "k": "kph"}


def gmns_files(folder: Path) -> dict[str, Path]:
    present = {path.name.lower(): path for path in folder.iterdir()}
    return {name: present[name + end] for name in _TABLES for end in _ENDINGS[::-1] if name + end in present}


def read_gmns(folder: Path, spec: RoadsSpec) -> Drawn:
    files = gmns_files(folder)
    if lacking := [f"{name}.csv" for name in ("link", "node") if name not in files]:
        raise InputError(f"{folder}: has no {' or '.join(lacking)}; name a GMNS folder, or a file of roads")
    table = read_table(files["link"], spec, expect=("link_id", "from_node_id", "to_node_id"))
    nodes = _nodes(read_table(files["node"], expect=("node_id", "x_coord", "y_coord")))
    tail, head = (_node_of(table, end, nodes, files["node"]) for end in ("from_node_id", "to_node_id"))
    if "link_id" in table and (twice := pd.Series(table.text("link_id")).duplicated().to_numpy()).any():
        raise InputError(f"{table.path}: link_id is repeated in {name_rows(table, twice)}; make each unique")
    xy = nodes[["x", "y"]].to_numpy()
    shapes = _shapes(table, files.get("geometry"), xy[tail], xy[head])
    pieces = pd.DataFrame({"row": np.arange(len(table)), "tail": tail, "head": head, "shape": shapes})
    drawn = Drawn(table, pieces.assign(share=1.0), nodes, spec.crs, notes=list(table.notes))
    _configure(drawn, files.get("config"), spec)
    if "movement" in files:
        drawn.notes.append(f"{files['movement']}: turn bans and turn delays are not honoured")
    return drawn


def _nodes(table: Table) -> pd.DataFrame:
    ids, zone = table.text("node_id"), text(table, "zone_id")
    x, y = table.numbers("x_coord"), table.numbers("y_coord")
    if (twice := pd.Series(ids).duplicated().to_numpy()).any():
        raise InputError(f"{table.path}: node_id is repeated in {name_rows(table, twice)}; make each unique")
    if (lost := ~np.isfinite(x + y)).any():
        raise InputError(f"{table.path}: x_coord or y_coord is missing in {name_rows(table, lost)}; add it")
    kind = pd.Series(text(table, "node_type")).str.lower()
    marked = (kind.str.contains("centroid") | ((kind == "external") & (zone != ""))).to_numpy()
    zone = np.where(marked & (zone == ""), ids, zone)
    if pd.Series(zone[zone != ""]).duplicated().any():
        # Here zone_id says where a node lies, and by custom a zone's centroid has the zone's number.
        marked = marked if marked.any() else zone == ids
        zone = np.where(marked, zone, "")
    return pd.DataFrame({"node_id": ids, "x": x, "y": y, "zone": zone, "is_centroid": marked})


def _node_of(table: Table, column: str, nodes: pd.DataFrame, node_file: Path) -> np.ndarray:
    codes, where = table.labels(column)
    places = match_codes(codes, nodes.node_id.tolist())[where]
    if (unknown := places < 0).any():
        raise InputError(
            f"{table.path}: {column} names a node that {node_file.name} lacks, such as "
            f"'{codes[where[unknown.argmax()]]}', in {name_rows(table, unknown)}; add it or drop the link"
        )
    return places


def _shapes(table: Table, geometry_file: Path | None, start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """Each from its first node to its second; straight where the file draws no line."""

    def lines(rows: Table) -> np.ndarray:
        words, where = rows.labels("geometry")
        return shapely.force_2d(shapely.from_wkt(np.array(words, object), on_invalid="ignore"))[where]

    shapes = lines(table) if "geometry" in table else np.full(len(table), None)
    if geometry_file and "geometry_id" in table:
        shared = read_table(geometry_file, expect=("geometry_id", "geometry"))
        places = match_codes(table.text("geometry_id").tolist(), shared.text("geometry_id").tolist())
        shapes = np.where(
            shapely.is_missing(shapes), np.where(places < 0, shapes, lines(shared)[places]), shapes
        )
    several = shapely.get_type_id(shapes) == shapely.GeometryType.MULTILINESTRING
    shapes[several] = shapely.line_merge(shapes[several])
    usable = (shapely.get_type_id(shapes) == shapely.GeometryType.LINESTRING) & ~shapely.is_empty(shapes)
    shapes = np.where(usable, shapes, shapely.linestrings(np.stack([start, end], axis=1)))
    first = shapely.get_coordinates(shapely.get_point(shapes, 0))
    backward = np.hypot(*(first - end).T) < np.hypot(*(first - start).T)
    return np.where(backward, shapely.reverse(shapes), shapes)


def _configure(drawn: Drawn, path: Path | None, spec: RoadsSpec) -> None:
    config = None if path is None else read_table(path, expect=("long_length", "speed", "crs"))

    def stated(name: str) -> str:
        return tidy(text(config, name)[0]) if config is not None and len(config) else ""

    def unit(name: str, known: dict[str, str], key: str) -> str | None:
        word = stated(name).lower()
        found = next((unit for start, unit in known.items() if word.startswith(start)), None)
        if word and not found and getattr(spec, key) is None:
            raise InputError(f"{path}: {name} is '{word}', which is no unit we know; set roads.{key}")
        return found

    drawn.length_unit = unit("long_length", _LENGTHS, "length_unit")
    speed_unit = unit("speed", _SPEEDS, "speed_unit")
    drawn.speed_unit = speed_unit or ("mph" if (spec.length_unit or drawn.length_unit) == "mile" else "kph")
    if not speed_unit and not spec.speed_unit and "free_speed" in drawn.table:
        drawn.notes.append(
            f"{drawn.table.path}: free_speed is taken as {drawn.speed_unit}; set speed_unit to confirm that"
        )
    drawn.toll_scale = 0.01 if "cent" in stated("currency").lower() else 1.0
    if drawn.crs is None and stated("crs") and earth_system(stated("crs")):
        drawn.crs = stated("crs")
