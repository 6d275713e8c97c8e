"""The paths that each truck takes today, at each time of day, and what it pays on them."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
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

    def slots_within(self, use: int, vehicle_type: int, hours: tuple[float, float]) -> dict[int, float]:
        """Each slot's share of these hours of a working day. One stands for all in which this truck takes the
        same paths and meets the same cordons."""
        first = int(hours[0] * TICKS_AN_HOUR)
        ticks = np.arange(first, max(round(hours[1] * TICKS_AN_HOUR), first + 1)) % TICKS_A_DAY
        counts = np.bincount(self.slots.by_tick[WORKING_DAY, ticks])
        alike: dict[tuple[int, bytes], list[int]] = {}
        for slot in np.flatnonzero(counts).tolist():
            key = self.layer_of[use, vehicle_type, slot], self.slots.charging[slot].tobytes()
            alike.setdefault(key, []).append(slot)
        return {slots[0]: counts[slots].sum() / len(ticks) for slots in alike.values()}

    def alike(self, *keys: Any) -> Iterator[tuple[tuple[int, int], int, np.ndarray]]:
        """Legs with these uses, vehicle types and slots, by truck and slot. Ships and trains are left out."""
        use, kind, slot = np.broadcast_arrays(*keys)
        on_road = np.flatnonzero(kind >= 0)
        codes = np.ravel_multi_index((use[on_road], kind[on_road], slot[on_road]), self.layer_of.shape)
        for code, rows in groups(codes):
            one_use, one_kind, one_slot = map(int, np.unravel_index(code, self.layer_of.shape))
            yield (one_use, one_kind), one_slot, on_road[rows]

    def tolls(
        self, truck: tuple[int, int], slot: int, zones: tuple[Any, Any], km: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """What one truck's legs pay on the links of their paths, and their km left for local streets."""
        paid, local_km, layer = np.zeros(len(km)), km, self.layer_of[*truck, slot]
        if layer == OFF_ROAD:
            return paid, local_km
        if self.km_tolls[truck].any():
            by_km = self.km_tolls[truck] * self._is_road
            road_km, due = self._along(layer, self._road_km, by_km, zones)
            share = driven_share(km, road_km)
            paid, local_km = share * due, km - share * road_km
        if (by_passage := self.passage_tolls[truck]).any():
            paid = paid + self._along(layer, by_passage, by_passage, zones)[0]
        return paid, local_km

    def entries(self, cordon: int, truck: tuple[int, int], slot: int, zones: tuple[Any, Any]) -> np.ndarray:
        """Whether each leg drives into the cordon. A road that weaves along its edge enters once."""
        if (layer := self.layer_of[*truck, slot]) == OFF_ROAD:
            return np.zeros(len(zones[0]), bool)
        return np.asarray(self._along(layer, self.gates[cordon], self.gates[cordon], zones)[0] > 0)

    @cached_property
    def _is_road(self) -> np.ndarray:
        return self.network.is_road

    @cached_property
    def _road_km(self) -> np.ndarray:
        return np.asarray(self.network["km"] * self._is_road)

    def _along(self, layer: int, first: np.ndarray, second: np.ndarray, pair: tuple[Any, Any]) -> np.ndarray:
        paths = self.layers[layer].paths
        key = paths.key, first.tobytes(), second.tobytes()
        if key not in self._sums:
            self._sums[key] = paths.sums(first, second)
        sums = self._sums[key]
        found = sums.reshape(-1, 2).take(pair[0].astype(np.int64) * len(sums) + pair[1], axis=0)
        found[~np.isfinite(found)] = 0
        return np.asarray(found.T, float)


def driven_share(leg_km: np.ndarray, road_km: np.ndarray) -> np.ndarray:
    """A path joins two zones' centres. A leg between nearer places drives only so much of each link."""
    return np.asarray(np.minimum(leg_km / np.maximum(road_km, 1e-12), 1))
