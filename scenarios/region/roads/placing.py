"""Lay a network on the zones' plane, and find the zones that its links run through."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import shapely
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from scenarios.errors import InputError
from scenarios.region.account import some
from scenarios.region.external.zones import without_added
from scenarios.region.gis.layers import east_first, in_degrees
from scenarios.region.gis.projection import Projection, earth_system
from scenarios.region.roads.attributes.lengths import stated_lengths
from scenarios.region.roads.drawn import Drawn
from scenarios.region.roads.spec import KM_PER
from scenarios.region.skims.reading import Skims
from scenarios.region.zones.codes import clean_code, match_codes
from scenarios.region.zones.reading import Zones

_STEP_KM, _MOST_STEPS = 0.25, 200  # between the points of a link whose zone is looked up
_MOST_DEGREES = 15  # that a network spans
_ASTRAY_KM = 3  # from the typical zone to the roads


def own_nodes(drawn: Drawn, zones: Zones) -> np.ndarray:
    """For each zone, the node that the files give it, or -1."""
    named = np.flatnonzero(drawn.nodes.zone != "")
    places = match_codes([clean_code(code, zones.prefix) for code in drawn.nodes.zone.iloc[named]], zones.ids)
    node = np.full(len(zones), -1)
    node[places[places >= 0]] = named[places >= 0]
    if (is_shared := np.bincount(places[places >= 0], minlength=len(zones)) > 1).any():
        drawn.account.remark(
            f"several centroids have the zone_id {some(np.array(zones.ids)[is_shared])}, and only the last "
            "of each is used; give a zone one centroid"
        )
    stations = [zone for zone, name in enumerate(zones.nodes) if name]
    ids = drawn.nodes.node_id.tolist() if stations else []
    were_found = {code for code, traffic in zones.external_traffic.items() if "count" in traffic}
    if not drawn.has_node_ids and {zones.ids[zone] for zone in stations} - were_found:
        drawn.account.remark(
            "has no from_node_id and to_node_id, so the node of an external zone is by our own numbering; "
            "map those columns, or give the zone a position"
        )
    for zone, row in zip(stations, match_codes([zones.nodes[k] for k in stations], ids), strict=True):
        if row < 0 or row in np.delete(node, zone):
            fault = "is not a node of the roads" if row < 0 else "is already another zone's"
            raise InputError(
                f"{drawn.table.path}: the node '{zones.nodes[zone]}' of external zone {zones.ids[zone]} "
                f"{fault}; name another, give a position, or filter the zone out"
            )
        node[zone] = row
    return node


def stations_at_nodes(drawn: Drawn, zones: Zones) -> Zones:
    """External zones that came with a node and no position lie at that node."""
    if zones.xy_km is None or not (unplaced := np.isnan(zones.xy_km[:, 0])).any():
        return zones
    xy_km = zones.xy_km.copy()
    xy = drawn.nodes[["x", "y"]].to_numpy()[own_nodes(drawn, zones)[unplaced]]
    xy_km[unplaced] = to_plane(drawn, without_added(zones))(xy)
    if zones.projection is None:
        return replace(zones, xy_km=xy_km)
    lon, lat = np.where(unplaced, zones.projection.lon_lat(xy_km).T, np.array([zones.lon, zones.lat]))
    return replace(zones, xy_km=xy_km, lat=lat, lon=lon)


def placed_at_nodes(drawn: Drawn, zones: Zones) -> Zones:
    """Zones that came without positions lie at their nodes."""
    node = own_nodes(drawn, zones)
    if (node < 0).any():
        raise InputError(
            f"{zones.columns.table.path}: has no coordinates, and no node of the roads has the zone_id "
            f"{some(np.array(zones.ids)[node < 0])}; add the columns lat and lon, or set geometry"
        )
    xy = drawn.nodes[["x", "y"]].to_numpy()[node]
    if drawn.crs is None:
        return replace(zones, xy_km=xy * _scale_by_lengths(drawn))
    if drawn.is_gmns:
        ordered, doubts = east_first(xy, drawn.crs, "x_coord", "give the zones lat and lon")
        for doubt in doubts:
            drawn.account.remark(doubt)
        if not np.array_equal(ordered, xy):
            _exchange_axes(drawn)
        xy = ordered
    degrees = in_degrees(drawn.table.path, xy, drawn.crs)
    lon, lat = degrees.T
    listed = slice(len(zones) - zones.added)
    return replace(zones, xy_km=Projection.about(lat[listed], lon[listed])(degrees), lat=lat, lon=lon)


def in_order_of_zones(drawn: Drawn, zones: Zones) -> None:
    """Exchange the network's x and y if only then it lies among the zones, as when latitude comes first."""
    if zones.projection is None or zones.xy_km is None:
        return
    xy = drawn.nodes[["x", "y"]].to_numpy()
    centres = zones.xy_km[~np.isnan(zones.xy_km[:, 0])]
    misfits_km = []
    for points in (xy, xy[:, ::-1]):
        try:
            on_plane = zones.projection(in_degrees(drawn.table.path, points, drawn.crs))
            misfits_km.append(np.median(KDTree(np.nan_to_num(on_plane, posinf=1e9)).query(centres)[0]))
        except InputError:
            misfits_km.append(np.inf)
        if misfits_km[0] < _ASTRAY_KM:
            return
    if misfits_km[1] < min(misfits_km[0] / 10, 10 * _ASTRAY_KM):
        _exchange_axes(drawn)
        drawn.account.remark("x is taken as north and y as east, since only then do the roads meet the zones")


def _exchange_axes(drawn: Drawn) -> None:
    drawn.nodes[["x", "y"]] = drawn.nodes[["y", "x"]].to_numpy()
    drawn.pieces["shape"] = shapely.transform(drawn.pieces["shape"].to_numpy(), np.fliplr)


def to_plane(drawn: Drawn, zones: Zones) -> Callable[[np.ndarray], np.ndarray]:
    """Make the function from the file's coordinates to km on the plane."""
    path = drawn.table.path
    if (project := zones.projection) is not None:
        return lambda xy: project(in_degrees(path, xy, drawn.crs))
    system = None if drawn.crs is None else earth_system(drawn.crs)
    if system is not None and system.is_geographic:
        raise InputError(f"{path}: is in degrees, and the zones in x_km and y_km; give the zones lat and lon")
    scale = (
        _scale_by_zones(drawn, zones) if system is None else system.axis_info[0].unit_conversion_factor / 1000
    )
    return lambda xy: xy * scale


def _scale_by_zones(drawn: Drawn, zones: Zones) -> float:
    """Find the km for one unit of coordinates in no stated system: that which lays the roads on the zones."""
    assert zones.xy_km is not None
    nodes = drawn.nodes[["x", "y"]].to_numpy()
    centres = KDTree(zones.xy_km)

    def misfit(km: float) -> float:
        to_roads = KDTree(nodes * km).query(zones.xy_km)[0]
        return float(np.median(to_roads) + np.median(centres.query(nodes * km)[0]) / 10)

    scale = min((KM_PER[unit] for unit in ("km", "m", "foot")), key=misfit)
    roads_km = scale * np.ptp(shapely.get_coordinates(drawn.pieces["shape"].to_numpy()), axis=0).max()
    zones_km = np.ptp(zones.xy_km, axis=0).max()
    if (np.abs(nodes) <= (360, 90)).all() and roads_km < min(zones_km / 20, _MOST_DEGREES):
        raise InputError(
            f"{drawn.table.path}: seems to be in degrees, and the zones are in x_km and y_km: on their plane "
            f"the roads would span {roads_km:.2g} km and the zones {zones_km:,.0f}; give them lat and lon"
        )
    return scale


def _scale_by_lengths(drawn: Drawn) -> float:
    """Km for one unit of coordinates in no stated system, from the lengths of the links."""
    stated = stated_lengths(drawn)
    drawn_length = shapely.length(drawn.pieces["shape"].to_numpy())
    if drawn.length_unit is None or not (known := (stated > 0) & (drawn_length > 0)).any():
        raise InputError(f"{drawn.table.path}: states no coordinate system; set roads.crs")
    ratio = np.median(stated[known] / drawn_length[known]) * KM_PER[drawn.length_unit]
    if not 0.8 < ratio / (scale := min(KM_PER.values(), key=lambda km: abs(np.log(ratio / km)))) < 2:
        raise InputError(f"{drawn.table.path}: states no coordinate system; set roads.crs")
    return scale


def zone_at(xy_km: np.ndarray, zones: Zones, skims: Skims) -> np.ndarray:
    """The zone that each point lies in, or -1. A zone without an outline reaches a little past its disc."""
    outlines = np.array(zones.polygons, dtype=object)
    zone = np.full(len(xy_km), -1)
    if len(bare := np.flatnonzero(shapely.is_missing(outlines))):
        away_km, nearest = KDTree(skims.xy_km[bare]).query(xy_km)
        reach_km = 1.5 * np.sqrt(skims.area_km2[bare] / np.pi) + 1e-6
        zone = np.where(away_km <= reach_km[nearest], bare[nearest], -1)
    inside, point = shapely.STRtree(shapely.points(xy_km)).query(outlines, predicate="intersects")
    zone[point] = inside
    return zone


def zone_shares(shapes: np.ndarray, zones: Zones, skims: Skims) -> csr_array:
    """The share of each line (row) that lies in each zone (column)."""
    steps = np.clip(np.ceil(shapely.length(shapes) / _STEP_KM), 1, _MOST_STEPS).astype(int)
    line = np.repeat(np.arange(len(shapes)), steps)
    along = (np.arange(len(line)) - np.searchsorted(line, line) + 0.5) / steps[line]
    points = shapely.line_interpolate_point(shapes[line], along, normalized=True)
    zone = zone_at(shapely.get_coordinates(points), zones, skims)
    line = line[zone >= 0]
    zone = zone[zone >= 0]
    return csr_array((1 / steps[line], (line, zone)), shape=(len(shapes), len(zones)))
