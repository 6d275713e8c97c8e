"""The paths that each truck takes today, at each time of day, and what it pays on them."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from agents.state.columns import groups
from scenarios.parsing.values import SATURDAY
from scenarios.region.roads.network import Network
from scenarios.region.roads.paths import Paths
from scenarios.region.roads.spec import TICKS_AN_HOUR
from scenarios.region.skims.reading import Skims
from scenarios.settings.logistics import Calendar

TICKS_A_DAY = 24 * TICKS_AN_HOUR
OFF_ROAD = -1  # the layer of bikes and walkers, which keep to the skims of the base
WORKING_DAY, DAY_OFF = 0, 1


class Layer(NamedTuple):
    """One set of paths, which all trucks share that see the same costs and times."""

    paths: Paths
    hours: np.ndarray  # by link
    zone_delay: np.ndarray  # by zone: how many times longer its roads take than when free


class Slots(NamedTuple):
    """Parts of the week in which a truck's costs do not change."""

    by_tick: np.ndarray  # by kind of day and quarter of an hour
    period: np.ndarray  # of each slot
    charging: np.ndarray  # by slot and cordon


@dataclass(eq=False)
class TruckPaths:
    """`layer_of` is by use, vehicle type and slot. The tolls are by use, vehicle type and link."""

    network: Network
    calendar: Calendar
    slots: Slots
    layers: list[Layer]
    layer_of: np.ndarray
    km_tolls: np.ndarray
    passage_tolls: np.ndarray
    gates: list[np.ndarray]  # for each cordon, the links that lead into it
    _sums: dict[tuple[Any, ...], np.ndarray] = field(default_factory=dict)

    def off_peak_layer(self, use: int, vehicle_type: int) -> int:
        """That of noon on a day off, when roads flow freely and a daytime cordon charges."""
        return int(self.layer_of[use, vehicle_type, self.slots.by_tick[DAY_OFF, TICKS_A_DAY // 2]])

    def round_trips(self, use: int, vehicle_type: int, skims: Skims) -> tuple[np.ndarray, np.ndarray]:
        """Off-peak km and hours there and back, by pair of zones. `skims` stand in where there is no path."""
        km, hours = skims.distance_km, skims.time_h
        if (number := self.off_peak_layer(use, vehicle_type)) != OFF_ROAD:
            sums = self.layers[number].paths.sums(self.network["km"], self.layers[number].hours)
            known = np.isfinite(sums[:, :, 0]) & (sums[:, :, 0] > 0)
            km, hours = np.where(known, sums[:, :, 0], km), np.where(known, sums[:, :, 1], hours)
        return km + km.T, hours + hours.T

    def slot_at(self, time_h: np.ndarray) -> np.ndarray:
        day, tick = np.divmod(np.floor(time_h * TICKS_AN_HOUR).astype(np.int64), TICKS_A_DAY)
        days = range(day.min(initial=0), day.max(initial=0) + 1)
        kind = np.array([self.calendar.behaves_as(d + 1) >= SATURDAY for d in days], int)
        return np.asarray(self.slots.by_tick[kind[day - days.start], tick])

    def slots_within(self, hours: tuple[float, float]) -> list[tuple[int, float]]:
        """Each slot's share of these hours of a working day."""
        first = int(hours[0] * TICKS_AN_HOUR)
        ticks = np.arange(first, max(round(hours[1] * TICKS_AN_HOUR), first + 1)) % TICKS_A_DAY
        counts = np.bincount(self.slots.by_tick[WORKING_DAY, ticks])
        return [(slot, counts[slot] / len(ticks)) for slot in np.flatnonzero(counts).tolist()]

    def tolls(
        self, truck: tuple[Any, Any], zones: tuple[Any, Any], km: Any, slot: Any
    ) -> tuple[np.ndarray, np.ndarray]:
        """What legs pay on the links of their paths, and their km that are left for local streets."""
        *truck_of, origin, destination, km, slot = np.broadcast_arrays(
            *truck, *zones, np.atleast_1d(km), slot
        )
        paid, local_km = np.zeros(len(km)), km.astype(float)
        for (use, kind, layer), rows in self._alike(*truck_of, slot):
            pair, is_road = (origin[rows], destination[rows]), self.network.is_road
            by_km, by_passage = self.km_tolls[use, kind] * is_road, self.passage_tolls[use, kind]
            if self.km_tolls[use, kind].any():
                road_km, due = self._along(layer, self.network["km"] * is_road, by_km, pair)
                share = driven_share(km[rows], road_km)
                paid[rows], local_km[rows] = share * due, km[rows] - share * road_km
            if by_passage.any():
                paid[rows] += self._along(layer, by_passage, by_passage, pair)[0]
        return paid, local_km

    def entries(self, cordon: int, truck: tuple[Any, Any], zones: tuple[Any, Any], slot: Any) -> np.ndarray:
        """Whether each leg drives into the cordon. A road that weaves along its edge enters once."""
        *truck_of, origin, destination, slot = np.broadcast_arrays(*truck, *map(np.atleast_1d, zones), slot)
        enters, gates = np.zeros(len(origin), bool), self.gates[cordon]
        for (_, _, layer), rows in self._alike(*truck_of, slot):
            enters[rows] = self._along(layer, gates, gates, (origin[rows], destination[rows]))[0] > 0
        return enters

    def _alike(self, *keys: np.ndarray) -> Iterator[tuple[tuple[int, int, int], np.ndarray]]:
        """The rows of each use, vehicle type and layer, for trucks on the roads."""
        use, kind, slot = keys
        shape = (*self.layer_of.shape[:2], len(self.layers) + 1)
        layer = np.where(kind < 0, OFF_ROAD, self.layer_of[use, kind, slot])  # ships and trains have no type
        for code, rows in groups(np.ravel_multi_index((use, np.maximum(kind, 0), layer + 1), shape)):
            one_use, one_kind, above = map(int, np.unravel_index(code, shape))
            if above - 1 != OFF_ROAD:
                yield (one_use, one_kind, above - 1), rows

    def _along(self, layer: int, first: np.ndarray, second: np.ndarray, pair: tuple[Any, Any]) -> np.ndarray:
        paths = self.layers[layer].paths
        key = paths.key, first.tobytes(), second.tobytes()
        if key not in self._sums:
            self._sums[key] = paths.sums(first, second)
        return np.asarray(np.nan_to_num(self._sums[key][pair].astype(float), posinf=0).T)


def driven_share(leg_km: np.ndarray, road_km: np.ndarray) -> np.ndarray:
    """A path joins two zones' centres. A leg between nearer places drives only so much of each link."""
    return np.asarray(np.minimum(leg_km / np.maximum(road_km, 1e-12), 1))
