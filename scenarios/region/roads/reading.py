"""Read `[roads]`, and make the skims from it."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from scenarios.errors import InputError
from scenarios.region.roads import placing
from scenarios.region.roads.attributes import Drawn, link_attributes
from scenarios.region.roads.connecting import Region, connect
from scenarios.region.roads.gmns import read_gmns
from scenarios.region.roads.lines import read_lines
from scenarios.region.roads.network import Network
from scenarios.region.roads.osm import OSM_ENDINGS, read_osm
from scenarios.region.roads.paths import Paths
from scenarios.region.roads.spec import RoadsSpec
from scenarios.region.roads.traffic import with_traffic
from scenarios.region.skims.checks import both_ways
from scenarios.region.skims.reading import Skims, SkimsSpec, read_skims
from scenarios.region.zones.reading import Zones

# Assumed: a truck's km costs as much as this time. The skims of the base know no prices, so that scenarios
# which differ in prices have the same agents.
_HOURS_A_KM = 0.01


def read_roads(
    spec: RoadsSpec, files: Mapping[str, Path], zones: Zones, skims_spec: SkimsSpec
) -> tuple[Network, Zones, Skims]:
    """The network, the zones (placed by it if they had no position) and the skims of free-flowing roads."""
    path = files["roads.file"]
    reader = (
        read_gmns if path.is_dir() else read_osm if path.name.lower().endswith(OSM_ENDINGS) else read_lines
    )
    drawn = reader(path, spec)
    drawn.length_unit = spec.length_unit or drawn.length_unit
    zones = placing.placed_at_nodes(drawn, zones) if zones.xy_km is None else zones
    zones = placing.stations_at_nodes(drawn, zones)
    skims = read_skims(skims_spec, zones, None, None)
    links, nodes = _on_plane(drawn, spec, zones)
    own = placing.own_nodes(drawn, zones)
    links, nodes, centroids, notes = connect(
        path, links, nodes, own, Region(zones, skims, skims_spec), spec.connectors
    )
    nodes["zone"] = placing.zone_at(nodes[["x_km", "y_km"]].to_numpy(), zones, skims)
    nodes.loc[centroids, "zone"] = np.arange(len(zones))
    shares = placing.zone_shares(links["shape"].to_numpy(), zones, skims)
    network = Network(links, nodes, centroids, shares, drawn.table)

    km, hours = network["km"], network["km"] / network["speed_kmh"]
    sums = Paths(network, hours + _HOURS_A_KM * km).sums(km, hours)
    between = ~np.eye(len(zones), dtype=bool)
    for k, matrix in enumerate((skims.distance_km, skims.time_h)):
        np.copyto(matrix, np.maximum(sums[:, :, k], 1e-6), where=between)
    notes += both_ways(skims.distance_km, skims.time_h, zones.ids)
    network = with_traffic(network, drawn, spec, files, zones, np.isfinite(skims.distance_km))
    return network, zones, replace(skims, notes=[*skims.notes, *drawn.notes, *notes])


def _on_plane(drawn: Drawn, spec: RoadsSpec, zones: Zones) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The links that trucks or vans may use, one row a direction, and the nodes."""
    project, pieces = placing.to_plane(drawn, zones), drawn.pieces
    links = link_attributes(drawn, spec).iloc[pieces.row].reset_index(drop=True)
    links[["row", "tail", "head"]] = pieces[["row", "tail", "head"]]
    links["shape"] = shapes = shapely.transform(pieces["shape"].to_numpy(), project)
    links["km"] = placing.lengths_km(drawn, spec, links.link_id.to_numpy(), shapely.length(shapes))
    links["toll"] *= pieces.share
    links["part"] = links.groupby("link_id").cumcount() + 1
    links = links[(links.max_weight_t > 0) & (links["tail"] != links["head"])].assign(opens_with="")
    if links.empty:
        raise InputError(
            f"{drawn.table.path}: has no link that is open to trucks; add some, or correct allowed_uses"
        )
    back = links[links.ways <= 0].rename(columns={"tail": "head", "head": "tail"})
    both = pd.concat([links[links.ways >= 0].assign(direction=1), back.assign(direction=-1)])
    x, y = project(drawn.nodes[["x", "y"]].to_numpy()).T
    nodes = drawn.nodes[["node_id", "is_centroid"]].assign(x_km=x, y_km=y)
    return both.sort_index(kind="stable").drop(columns="ways").reset_index(drop=True), nodes
