"""Networks from any GIS file of lines. Lines meet where they share a point, so a bridge joins nothing."""

from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from scenarios.errors import InputError
from scenarios.region.gis.files import read_layer
from scenarios.region.gis.projection import earth_system
from scenarios.region.roads.attributes import Drawn
from scenarios.region.roads.spec import RoadsSpec
from scenarios.tables.shaping import derived, kept_rows, marked

_M_PER_DEGREE = 111_195


def read_lines(path: Path, spec: RoadsSpec) -> Drawn:
    layer = read_layer(path, layer=spec.layer, crs=spec.crs, encoding=spec.encoding)
    table = kept_rows(derived(marked(layer.table, spec), spec.columns), spec.filter)
    parts, row = shapely.get_parts(layer.shapes[table.rows - 1], return_index=True)
    are_lines = (shapely.get_type_id(parts) == shapely.GeometryType.LINESTRING) & ~shapely.is_empty(parts)
    if not are_lines.any():
        raise InputError(f"{path}: holds no lines; name the file or the layer that has the roads")
    xy, line = shapely.get_coordinates(parts[are_lines], return_index=True)
    point = _snapped(xy, line, _metres(xy, layer.crs), spec.snap_m)
    pieces, nodes = cut_at_junctions(xy, point, line, row[are_lines])
    nodes["node_id"] = (nodes.index + 1).astype(str)
    notes = list(table.notes)
    if "free_speed" in table and spec.speed_unit is None:
        notes.append(f"{path}: free_speed is taken as km/h; set speed_unit to confirm that")
    return Drawn(table, pieces, nodes, layer.crs, notes=notes)


def cut_at_junctions(
    xy: np.ndarray, point: np.ndarray, line: np.ndarray, row_of_line: np.ndarray
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The pieces and nodes of `Drawn`, from the vertices of lines in order. Equal `point`s are one place."""
    begins = np.append(True, line[1:] != line[:-1])
    fresh = begins | np.append(True, point[1:] != point[:-1])
    xy, point, line, begins = xy[fresh], point[fresh], line[fresh], begins[fresh]
    ends = np.append(begins[1:], True)
    _, same, uses = np.unique(point, return_inverse=True, return_counts=True)
    junctions = np.flatnonzero(begins | ends | (uses[same] > 1))
    start, end = junctions[:-1], junctions[1:]
    start, end = start[~ends[start]], end[~ends[start]]
    piece = np.repeat(np.arange(len(start)), end - start + 1)
    vertex = start[piece] + np.arange(len(piece)) - np.searchsorted(piece, piece)
    shapes = shapely.linestrings(xy[vertex], indices=piece)
    ids, first, node = np.unique(point[junctions], return_index=True, return_inverse=True)
    row, length = row_of_line[line[start]], shapely.length(shapes) + 1e-12
    pieces = pd.DataFrame({"row": row, "shape": shapes, "share": length / np.bincount(row, length)[row]})
    pieces["tail"], pieces["head"] = (node[np.searchsorted(junctions, at)] for at in (start, end))
    x, y = xy[junctions[first]].T
    return pieces, pd.DataFrame(
        {"node_id": ids.astype(str), "x": x, "y": y, "zone": "", "is_centroid": False}
    )


def _metres(xy: np.ndarray, crs: str | None) -> np.ndarray:
    system = None if crs is None else earth_system(crs)
    if system is not None and system.is_projected:
        return np.asarray(xy * system.axis_info[0].unit_conversion_factor)
    if system is None and not (np.abs(xy) <= (360, 90)).all():
        return xy
    return xy * [_M_PER_DEGREE * np.cos(np.radians(np.median(xy[:, 1]))), _M_PER_DEGREE]


def _snapped(xy: np.ndarray, line: np.ndarray, metres: np.ndarray, snap_m: float) -> np.ndarray:
    """A number for each vertex, shared by equal ones and by a line's end and the others' nearest vertex."""
    _, first, point = np.unique(xy[:, 0] + 1j * xy[:, 1], return_index=True, return_inverse=True)
    begins = np.append(True, line[1:] != line[:-1])
    ends = np.flatnonzero(begins | np.append(begins[1:], True))
    away_m, near = KDTree(metres[first]).query(metres[ends], k=8, distance_upper_bound=snap_m)
    foreign = np.isfinite(away_m) & (np.append(line[first], -1)[near] != line[ends, None])
    foreign &= near != point[ends, None]
    joins = foreign.any(axis=1)
    pairs = point[ends[joins]], near[joins, foreign[joins].argmax(axis=1)]
    touching = coo_array((np.ones(joins.sum()), pairs), shape=(len(first), len(first)))
    return np.asarray(connected_components(touching, directed=False)[1][point])
