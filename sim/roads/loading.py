"""Put a day's legs on the links of their paths."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from agents.state.columns import Table, groups, take
from agents.state.paths import OFF_ROAD, Layer, TruckPaths, driven_share
from scenarios.region.roads.network import Network
from scenarios.settings.vehicles import Vehicle

EMITTED = ("co2_kg", "nox_g", "pm_g")
MEASURES = ("trucks", "vehicle_km", *EMITTED)
_USUAL_LOAD, _LOCAL_KMH = 0.5, 30


class Loaded(NamedTuple):
    """Expanded amounts by measure. Together they are those of the legs."""

    on_links: dict[str, csr_array]  # by group and link
    local: Table  # by leg, for what is left to local streets


def load(paths: TruckPaths, vehicles: list[Vehicle], legs: Table, group: np.ndarray, count: int) -> Loaded:
    """`legs` has `from_zone`, `to_zone`, `use`, `vehicle_type`, `slot`, `km`, `expansion` and what they emit.

    Each is in one of `count` groups, whose legs have one vehicle type.
    """
    legs = legs | {"group": group}
    local = {name: legs[name] * legs["expansion"] for name in EMITTED}
    local["vehicle_km"] = legs["km"] * legs["expansion"]
    on_links = {name: csr_array((count, len(paths.network))) for name in MEASURES}
    layer_of = paths.layer_of[legs["use"], legs["vehicle_type"], legs["slot"]]
    layer_of[(legs["from_zone"] == legs["to_zone"]) | ~(legs["km"] > 0)] = OFF_ROAD
    type_of = np.zeros(count, int)
    type_of[group] = legs["vehicle_type"]
    zones = len(paths.network.centroids)
    for number, rows in groups(layer_of):
        if number == OFF_ROAD:
            continue
        layer, codes = (
            paths.layers[number],
            legs["from_zone"][rows].astype(np.int64) * zones + legs["to_zone"][rows],
        )
        order = np.argsort(codes, kind="stable")
        rows, (pairs, pair) = rows[order], np.unique(codes[order], return_inverse=True)
        rates = _Rates(paths.network, layer, vehicles, np.unique(legs["vehicle_type"][rows]))
        for some, links in layer.paths.links_of(*np.divmod(pairs, zones)):
            span = slice(*np.searchsorted(pair, [some.start, some.stop]))
            these, path = take(legs, rows[span]), pair[span] - some.start
            for name, (amount, on_roads) in rates.share_out(these, links, path).items():
                sums = csr_array((amount, (these["group"], path)), shape=(count, links.shape[0])) @ links
                on_links[name] += rates.scaled(name, sums, type_of)
                if name in local:
                    local[name][rows[span]] -= on_roads
    return Loaded(on_links, {name: np.maximum(amounts, 0) for name, amounts in local.items()})


class _Rates:
    """A leg's emissions go to its links, and to local streets, by the fuel that each takes at its speed."""

    def __init__(self, network: Network, layer: Layer, vehicles: list[Vehicle], kinds: np.ndarray) -> None:
        self._is_road, self._km, self._kinds = network.is_road, network["km"] * network.is_road, kinds
        kmh = network["km"] / np.maximum(layer.hours, 1e-12)
        curves = [vehicles[k].energy for k in kinds]
        self._fuel = np.column_stack([self._km * (c.at(kmh, _USUAL_LOAD) + 1e-12) for c in curves])
        self._local_fuel = np.array([c.at(_LOCAL_KMH, _USUAL_LOAD) + 1e-12 for c in curves])

    def share_out(
        self, legs: Table, links: csr_array, path: np.ndarray
    ) -> dict[str, tuple[np.ndarray, np.ndarray]]:
        """By measure and leg: the amount for each unit of a link's rate, and the amount on all its links."""
        kind, count = np.searchsorted(self._kinds, legs["vehicle_type"]), legs["expansion"]
        road_km = (links @ self._km)[path]
        share, road_fuel = driven_share(legs["km"], road_km), (links @ self._fuel)[path, kind]
        fuel = share * road_fuel + (legs["km"] - share * road_km) * self._local_fuel[kind]
        amounts = {"trucks": (count, count), "vehicle_km": (count * share, count * share * road_km)}
        for name in EMITTED:
            per_fuel = count * legs[name] * share / fuel
            amounts[name] = per_fuel, per_fuel * road_fuel
        return amounts

    def scaled(self, name: str, sums: csr_array, type_of: np.ndarray) -> csr_array:
        """Sums by group and link, each times the link's rate."""
        if name in EMITTED:
            kind = np.searchsorted(self._kinds, np.repeat(type_of, np.diff(sums.indptr)))
            sums.data *= self._fuel[sums.indices, kind]
        else:
            sums.data *= (self._is_road if name == "trucks" else self._km)[sums.indices]
        return sums
