"""The first half of planning, compiled: bundle a depot's loads into visits, and part these into waves."""

from typing import NamedTuple

import numpy as np

from agents.shippers.receivers import OpeningHours
from agents.state.compiling import allocating, cached, compiled, inlined, record_type
from agents.state.sites import Distances, between_zones, trip, trip_km
from sim.events.state.records import Loads
from sim.events.state.sorting import rising

VISIT = record_type(
    [
        ("weight_kg", float),
        ("work_h", float),
        ("reach_h", float),  # from the start of a tour that goes there first
        ("opens_h", float),
        ("closes_h", float),
        ("site", np.int32),
        ("first", np.int32),  # a position in the depot's loads; `following` leads from each to the next
        ("loads", np.int32),
        ("wave", np.int32),
    ]
)
_UNDECIDED, _LEFT_OUT, _FAR = -2, -1, 0


class TourLimits(NamedTuple):
    """How one type of tour is planned. One that `collects` routes the pickups, and takes everything home."""

    collects: bool
    stop_h: float
    tour_h: float
    margin: float
    promise_h: float
    handling_h_per_kg: float
    top_kmh: float
    expressway_kmh: float
    expressway_access_km: float


class Dispatch(NamedTuple):
    """One occasion on which a depot plans tours."""

    home: int
    handler: int
    now_h: float
    first_dispatch_h: float  # time of day
    long_hauls: bool  # whether they may leave
    least_kg: float  # that a tour must carry
    capacity_kg: float
    next_h: float  # the next dispatch
    loads_a_day: float  # that usually come
    may_wait: (
        bool  # whether tours that had better wait are left out, rather than handed to the owner to decide
    )
    thinning: float  # real loads for each simulated one, where a sample thins the queue
    wage: float
    usual_types: int  # a bit for each vehicle type that the owner goes by


@inlined
def leg(distances: Distances, planning: TourLimits, a: int, b: int) -> tuple[float, float]:
    """Km and off-peak hours, for a vehicle that may be slower than the traffic."""
    km, hours = trip(distances, a, b)
    return km, _slowed(km, hours, planning.top_kmh)


@inlined
def _slowed(km: float, hours: float, top_kmh: float) -> float:
    return max(hours, km / top_kmh) if km < np.inf else km


# Its visits' first and end positions, its tours' start, their leaving the source, their longest duration from
# then, and whether they are long hauls.
Wave = tuple[int, int, float, float, float, bool]


@cached
def make_waves(
    loads: np.ndarray,
    waiting: Loads,
    distances: Distances,
    hours: OpeningHours,
    planning: TourLimits,
    dispatch: Dispatch,
) -> tuple[np.ndarray, np.ndarray, int, list[Wave]]:
    """The visits in order of wave, `following`, the site where the routes begin, and the waves.

    Loads that could not arrive before closing time today, but could tomorrow, are left out. So are those too
    far away for a day's tour, unless long hauls may leave.
    """
    home, capacity_kg, now_h = dispatch.home, dispatch.capacity_kg, dispatch.now_h
    visits, following, source, scattered = _bundle(
        loads, waiting, planning.collects, home, capacity_kg, now_h
    )
    lead_h = planning.margin * leg(distances, planning, home, source)[1] + planning.stop_h
    midnight, longest_h = now_h // 24 * 24, 0.0
    for k in range(len(visits)):
        visit = visits[k]
        # A visit answers for the loading and the collecting of its own goods too.
        loading_h = visit.weight_kg * planning.handling_h_per_kg
        out_h = planning.margin * leg(distances, planning, source, visit.site)[1]
        visit.work_h = planning.margin * planning.stop_h * (2 if scattered else 1) + 2 * loading_h
        visit.reach_h = lead_h + loading_h + out_h
        alone_h = (
            lead_h + out_h + visit.work_h + planning.margin * leg(distances, planning, visit.site, home)[1]
        )
        timetable = hours.timetable[visit.site]
        open_h, close_h = hours.open_h[timetable], hours.close_h[timetable]
        visit.opens_h = midnight + open_h
        visit.closes_h = midnight + close_h if close_h - open_h < 24 else np.inf
        if alone_h > planning.tour_h or midnight + dispatch.first_dispatch_h + visit.reach_h > visit.closes_h:
            visit.opens_h, visit.closes_h = midnight, np.inf  # the driver will wait for the doors to open
            visit.wave, longest_h = _FAR if dispatch.long_hauls else _LEFT_OUT, max(longest_h, alone_h)
        else:
            visit.wave = _UNDECIDED if now_h + visit.reach_h <= visit.closes_h else _LEFT_OUT

    ordered = np.empty_like(visits)
    end = _append(ordered, 0, visits, _FAR)
    waves = [(0, end, now_h, now_h, planning.tour_h + longest_h, True)]
    if not _may_fill(ordered[:end], dispatch.least_kg):
        waves.pop()
    for wave in range(1, len(visits) + 1):  # receivers that open much later than the rest get a later wave
        start_h = np.inf
        for k in range(len(visits)):
            if visits[k].wave == _UNDECIDED:
                start_h = min(start_h, max(now_h, visits[k].opens_h - visits[k].reach_h))
        if start_h == np.inf:
            break
        for k in range(len(visits)):
            visit = visits[k]
            if visit.wave == _UNDECIDED and visit.opens_h - visit.reach_h <= start_h + planning.tour_h / 2:
                visit.wave = wave
        first, end = end, _append(ordered, end, visits, wave)
        if _may_fill(ordered[first:end], dispatch.least_kg):
            waves.append((first, end, start_h, start_h + lead_h, planning.tour_h - lead_h, False))
    return ordered, following, source, waves


@compiled
def _may_fill(visits: np.ndarray, least_kg: float) -> bool:
    """A wave that is too light for one tour need not be routed."""
    load_kg = 0.0
    for k in range(len(visits)):
        load_kg += visits[k].weight_kg
    return len(visits) > 0 and load_kg >= least_kg * (1 - 1e-9)


@compiled
def _append(ordered: np.ndarray, end: int, visits: np.ndarray, wave: int) -> int:
    for k in range(len(visits)):
        if visits[k].wave == wave:
            ordered[end] = visits[k]
            end += 1
    return end


@allocating
def _bundle(
    loads: np.ndarray, waiting: Loads, collects: bool, home: int, capacity_kg: float, now_h: float
) -> tuple[np.ndarray, np.ndarray, int, bool]:
    """One visit a site for the ready loads, or several where they fill more than a truck, heaviest first."""
    place = np.empty(len(waiting))
    for k in range(len(waiting)):
        load = loads[waiting[k]]
        place[k] = (load.at if collects else load.to) + 0.5 - 0.5 * load.weight_kg / capacity_kg
    visits, following = np.zeros(len(waiting), VISIT), np.empty(len(waiting), np.int32)
    count = first_at_site = 0
    source, scattered = home, False
    for k in rising(place):
        load = loads[waiting[k]]
        if load.ready_h > now_h:
            continue
        site = load.at if collects else load.to
        if not collects:
            scattered |= count > 0 and load.at != source
            source = load.at
        if visits[first_at_site].site != site:
            first_at_site = count
        v = first_at_site
        while v < count and visits[v].weight_kg + load.weight_kg > capacity_kg:
            v += 1
        count, visit = max(count, v + 1), visits[v]
        following[k], visit.first, visit.site = visit.first, k, site
        visit.loads += 1
        visit.weight_kg += load.weight_kg
    return visits[:count], following, home if scattered else source, scattered


@cached(nogil=True)
def routing_problem(
    visits: np.ndarray, distances: Distances, planning: TourLimits, source: int, home: int, thinning: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The router's first six arguments. Tours leave node 0 at `source`, and come back to it at `home`."""
    size = len(visits) + 1
    km, hours = np.empty((size, size)), np.empty((size, size))
    weight_kg, work_h, opens_h, closes_h = np.zeros(size), np.zeros(size), np.zeros(size), np.zeros(size)
    opens_h[0], closes_h[0] = -1e9, np.inf
    # The ends of the legs, and their figures from the zone in hand, lie in rows so that the loops vectorise.
    ends, to_zone, zone = np.empty((5, size)), np.empty(size, np.int64), -1
    for j in range(size):
        site = visits[j - 1].site if j else home
        ends[0, j], ends[1, j] = distances.xy_km[site, 0], distances.xy_km[site, 1]
        to_zone[j] = distances.zone[site]
    for i in range(size):
        site = visits[i - 1].site if i else source
        if distances.zone[site] != zone:
            zone = distances.zone[site]
            for j in range(size):
                ends[2, j], ends[3, j], ends[4, j] = between_zones(
                    distances, distances.layer, zone, to_zone[j]
                )
        x_km, y_km = distances.xy_km[site, 0], distances.xy_km[site, 1]
        _legs_from(x_km, y_km, ends, distances.detour, planning, km[i], hours[i])
        if i:
            for j in range(1, size if thinning > 1 else 0):
                km[i, j] /= np.sqrt(thinning)
                hours[i, j] /= np.sqrt(thinning)
            visit = visits[i - 1]
            weight_kg[i], work_h[i] = visit.weight_kg, visit.work_h
            opens_h[i], closes_h[i] = visit.opens_h, visit.closes_h
    km[0, 0] = hours[0, 0] = 0.0
    return km, hours, weight_kg, work_h, opens_h, closes_h


@compiled
def _legs_from(
    x_km: float,
    y_km: float,
    ends: np.ndarray,
    detour: float,
    planning: TourLimits,
    km: np.ndarray,
    hours: np.ndarray,
) -> None:
    for j in range(len(km)):
        leg_km = trip_km(x_km - ends[0, j], y_km - ends[1, j], detour, ends[2, j], ends[3, j])
        km[j], hours[j] = leg_km, planning.margin * _slowed(leg_km, leg_km * ends[4, j], planning.top_kmh)
