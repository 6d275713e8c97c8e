"""Every place a vehicle can stop, and the road distance and time between any two.

A skim holds one figure for a pair of zones. Between two sites we move that figure by how much nearer or
farther apart they lie than their zones' centres, so that neighbours across a zone border are close.
"""

from typing import Any, NamedTuple

import numpy as np

from agents.state.paths import OFF_ROAD, TruckPaths
from calibration.compiling import cached, compiled, inlined
from scenarios.parsing.values import ALL_DAY
from scenarios.policies.rules import Rules
from scenarios.region.areas import Area
from scenarios.scenario import Scenario

Timetable = tuple[float, float]  # when a site opens and closes; after 24 if that is the next day


class Distances(NamedTuple):
    """What compiled code needs to measure a trip. The matrices are by pair of zones."""

    xy_km: np.ndarray
    zone: np.ndarray
    detour: float
    extra_km: np.ndarray  # the skim less detour × the straight line between centres; inf without a road
    skim_km: np.ndarray
    h_per_km: np.ndarray
    by_road: np.ndarray  # `extra_km` and `h_per_km` on each layer of today's paths, by row of its skim
    layer: int  # the one that `trip` measures on


@inlined
def trip(distances: Distances, a: int, b: int) -> tuple[float, float]:
    """Km and off-peak hours from site `a` to site `b`."""
    return trip_on(distances, distances.layer, np.int64(a), np.int64(b))


@inlined
def trip_on(distances: Distances, layer: int, a: int, b: int) -> tuple[float, float]:
    """Km and hours on one layer of paths."""
    extra_km, skim_km, h_per_km = between_zones(distances, layer, distances.zone[a], distances.zone[b])
    east_km = distances.xy_km[a, 0] - distances.xy_km[b, 0]
    north_km = distances.xy_km[a, 1] - distances.xy_km[b, 1]
    km = trip_km(east_km, north_km, distances.detour, extra_km, skim_km)
    return km, km * h_per_km


@inlined
def between_zones(distances: Distances, layer: int, i: int, j: int) -> tuple[float, float, float]:
    """A pair of zones' `extra_km`, `skim_km` and `h_per_km`."""
    if layer == OFF_ROAD:
        extra_km = distances.extra_km[i, j]
        h_per_km = distances.h_per_km[i, j]
    else:
        extra_km = distances.by_road[layer, i, j, 0]
        h_per_km = distances.by_road[layer, i, j, 1]
    return extra_km, distances.skim_km[i, j], h_per_km


@inlined
def trip_km(east_km: float, north_km: float, detour: float, extra_km: float, skim_km: float) -> float:
    straight = np.sqrt(east_km**2 + north_km**2)
    return float(max(detour * straight + extra_km, min(straight, skim_km)))


@cached(nogil=True)
def _trips(
    distances: Distances, origins: np.ndarray, destinations: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    km = np.empty(len(origins))
    hours = np.empty(len(origins))
    for k in range(len(origins)):
        km[k], hours[k] = trip(distances, origins[k], destinations[k])
    return km, hours


@cached(nogil=True)
def _round_trips(distances: Distances, calls: np.ndarray) -> np.ndarray:
    """By leg, km or hours, and trip. Sites lie far apart in memory, so each is fetched once, in a loop that
    does nothing else."""
    count, trips = calls.shape
    xy_km = np.empty((count, 2, trips))
    zone = np.empty((count, trips), np.int32)
    for call in range(count):
        for k in range(trips):
            site = calls[call, k]
            xy_km[call, 0, k] = distances.xy_km[site, 0]
            xy_km[call, 1, k] = distances.xy_km[site, 1]
            zone[call, k] = distances.zone[site]
    legs = np.empty((count, 2, trips))
    for a in range(count):
        b = (a + 1) % count
        _legs(distances, xy_km[a], xy_km[b], zone[a], zone[b], legs[a])
    return legs


@compiled
def _legs(
    distances: Distances, a_km: np.ndarray, b_km: np.ndarray, i: np.ndarray, j: np.ndarray, legs: np.ndarray
) -> None:
    for k in range(len(i)):
        extra_km, skim_km, h_per_km = between_zones(distances, distances.layer, i[k], j[k])
        km = trip_km(a_km[0, k] - b_km[0, k], a_km[1, k] - b_km[1, k], distances.detour, extra_km, skim_km)
        legs[0, k] = km
        legs[1, k] = km * h_per_km


@cached(nogil=True)
def _matrices(
    distances: Distances, origins: np.ndarray, destinations: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    km = np.empty((len(origins), len(destinations)))
    hours = np.empty_like(km)
    for i in range(len(origins)):
        for j in range(len(destinations)):
            km[i, j], hours[i, j] = trip(distances, origins[i], destinations[j])
    return km, hours


class Sites:
    """Columns of places. A site is its row number. `bays` is 0 where trucks never queue, and `hours` is a
    row of `timetables`, which say from when until when a site is open."""

    def __init__(self, scenario: Scenario) -> None:
        skims = scenario.skims
        detour = scenario.settings.skims.detour
        x, y = skims.xy_km.T
        extra_km = skims.distance_km - detour * np.hypot(x[:, None] - x, y[:, None] - y)
        np.fill_diagonal(extra_km, 0.0)
        with np.errstate(invalid="ignore", divide="ignore"):
            h_per_km = skims.time_h / skims.distance_km
        h_per_km = np.where(np.isfinite(h_per_km), h_per_km, 1 / skims.local_kmh[:, None])
        np.fill_diagonal(h_per_km, 1 / skims.local_kmh)
        self._distances = Distances(
            xy_km=np.empty((0, 2)),
            zone=np.empty(0, np.int32),
            detour=float(detour),
            extra_km=np.ascontiguousarray(extra_km, float),
            skim_km=np.array(skims.distance_km, float, order="C"),
            h_per_km=np.ascontiguousarray(h_per_km, float),
            by_road=np.empty((0, 0, 0, 2), np.float32),
            layer=OFF_ROAD,
        )
        self._centres_km = skims.xy_km
        self._paths: TruckPaths | None = None
        self.timetables: list[Timetable] = []
        self.hours = np.empty(0, np.uint16)
        self.bays = np.empty(0, np.int32)
        self._in_polygon: dict[Area, np.ndarray] = {}  # by site
        self._room = self._columns()  # the columns are the first rows of these

    @property
    def distances(self) -> Distances:
        """For compiled code to pass to `trip`. It knows only the sites added so far."""
        return self._distances

    def lie_in(self, area: Area, site: Any) -> np.ndarray:
        """True for each of these sites that lies in an area."""
        if area.polygon is None:
            return np.asarray(area.zones[self.zone[site]])
        if len(self._in_polygon.get(area, ())) != len(self.zone):
            self._in_polygon[area] = area.holds(self.zone, self.xy_km)
        return np.asarray(self._in_polygon[area][site])

    def places(self, rules: Rules, site: Any = slice(None)) -> np.ndarray:
        """The columns of `rules.banned_by_place` for some sites, or all: without polygons, their zones."""
        place = self.zone[site]
        for digit, areas in enumerate(rules.polygon_bans.values()):
            is_inside = np.any([self.lie_in(area, site) for area in areas], axis=0)
            place = place + is_inside * np.int32(len(self._centres_km) << digit)
        return np.asarray(place)

    def distances_for(self, use: int, vehicle_type: int) -> Distances:
        """The same, on the off-peak paths of one kind of truck."""
        if self._paths is None:
            return self._distances
        return self._distances._replace(layer=self._paths.off_peak_layer(use, vehicle_type))

    def follow(self, paths: TruckPaths, usual: tuple[int, int]) -> None:
        """Measure on these paths from now on, by default on those of a `usual` use and type."""
        base = self._distances
        x, y = self._centres_km.T
        network = paths.network
        origin = paths.trees.origin_of_row
        rows = np.arange(len(origin))
        by_road = np.empty((len(paths.layers), len(origin), len(x), 2), np.float32)
        straight_km = np.hypot(x[origin, None] - x, y[origin, None] - y)
        for layer, skim in zip(paths.layers, by_road, strict=True):
            sums = paths.trees.as_skim(layer.paths.sums_by_tree(network["km"], layer.hours))
            km, hours = np.moveaxis(sums, 2, 0)
            # A truck that could go but not come back would never finish its tour.
            has_no_way_back = np.isinf(km[: len(x)]).T[origin]
            skim[:, :, 0] = np.where(has_no_way_back, np.inf, km - base.detour * straight_km)
            skim[:, :, 1] = base.h_per_km[origin]
            np.divide(hours, km, out=skim[:, :, 1], where=np.isfinite(km) & (km > 0), casting="same_kind")
            # A zone's own streets slow down as much as the roads in it.
            skim[rows, origin, 0] = base.extra_km.diagonal()[origin]
            skim[rows, origin, 1] = (base.h_per_km.diagonal() * layer.zone_delay)[origin]
        self._paths = paths
        self._distances = base._replace(by_road=by_road, layer=paths.off_peak_layer(*usual))

    @property
    def xy_km(self) -> np.ndarray:
        return self._distances.xy_km

    @property
    def zone(self) -> np.ndarray:
        return self._distances.zone

    def add(
        self, zone: np.ndarray, xy_km: np.ndarray, hours: Timetable = ALL_DAY, bays: Any = 0
    ) -> np.ndarray:
        """Append sites, and return their numbers."""
        first = len(self.zone)
        count = len(zone)
        self.reserve(count)
        columns: list[Any] = [xy_km, zone, timetable_number(self.timetables, *hours), bays]
        for room, values in zip(self._room, columns, strict=True):
            if np.any(values):  # memory that is never written to is not taken
                room[first : first + count] = values
        self._show(first + count)
        return np.arange(first, first + count)

    def reserve(self, more: int) -> None:
        """Make room, so that adding so many sites copies nothing. Room not yet filled takes no memory."""
        needed = len(self.zone) + more
        if needed > len(self._room[0]):
            columns = self._columns()
            self._room = [np.zeros((needed + needed // 4, *c.shape[1:]), c.dtype) for c in columns]
            for room, column in zip(self._room, columns, strict=True):
                room[: len(column)] = column
            self._show(len(self.zone))

    def _columns(self) -> list[np.ndarray]:
        return [self.xy_km, self.zone, self.hours, self.bays]

    def _show(self, count: int) -> None:
        xy_km, zone, self.hours, self.bays = (room[:count] for room in self._room)
        self._distances = self._distances._replace(xy_km=xy_km, zone=zone)

    def trips(self, origins: Any, destinations: Any) -> tuple[np.ndarray, np.ndarray]:
        """Km and off-peak hours for each pair of two equally long lists; inf where there is no road."""
        return _trips(self._distances, np.array(origins, np.int64), np.array(destinations, np.int64))

    def round_trips(self, *calls: np.ndarray) -> np.ndarray:
        """Measure the trips from each list of sites to the next, and from the last to the first.

        The result is by leg, km or hours, and trip.
        """
        return np.asarray(_round_trips(self._distances, np.array(calls, np.int64)))

    def matrices(self, origins: Any, destinations: Any) -> tuple[np.ndarray, np.ndarray]:
        """Km and off-peak hours from every origin to every destination."""
        return _matrices(self._distances, np.array(origins, np.int64), np.array(destinations, np.int64))


def timetable_number(timetables: list[Timetable], from_h: float, until_h: float) -> int:
    """Its place in the list, to which it is added if it is new."""
    if (from_h, until_h) not in timetables:
        timetables.append((from_h, until_h))
    return timetables.index((from_h, until_h))


def compact_groups(xy_km: np.ndarray, largest: int) -> list[np.ndarray]:
    """Part points into the fewest compact groups of about equal size, none above `largest`."""

    def split(members: np.ndarray, groups: int) -> list[np.ndarray]:
        if groups <= 1:
            return [members]
        x = xy_km[:, 0][members]
        y = xy_km[:, 1][members]
        ordered = members[(x if x.max() - x.min() >= y.max() - y.min() else y).argsort(kind="stable")]
        cut = len(members) * (groups // 2) // groups
        return split(ordered[:cut], groups // 2) + split(ordered[cut:], groups - groups // 2)

    return split(np.arange(len(xy_km)), -(-len(xy_km) // largest))
