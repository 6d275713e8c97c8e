"""The first half of planning, compiled: bundle a depot's loads into visits, and part these into waves."""

from typing import Any, NamedTuple

import numpy as np

from agents.shippers.receivers import OpeningHours, opening_times
from agents.state.sites import Distances
from agents.state.sorting import rising
from calibration.compiling import allocating, cached, compiled, inlined, record_type
from sim.events.state.legs import TourLimits, measure_leg
from sim.events.state.records import Loads

# A call at one site with some of the loads that are bound there, or that lie there.
VISIT = record_type(
    [
        ("weight_kg", float),
        ("volume_m3", float),
        ("room_kg", float),  # of the truck's payload that it takes; see `room_taken_kg`
        ("work_h", float),
        ("reach_h", float),  # from the start of a tour that goes there first
        ("opens_h", float),
        ("closes_h", float),
        ("site", np.int32),
        ("first", np.int32),  # its first load's place in the depot's queue; `following` leads to the others
        ("loads", np.int32),
        ("wave", np.int32),
    ]
)
_UNDECIDED = -2
_LEFT_OUT = -1
_LONG_HAUL = 0


class Dispatch(NamedTuple):
    """One occasion on which a depot plans tours."""

    depot: int
    stage_type: int
    owner: int
    home: int  # a site
    wage: float
    has_own_rules: bool  # whether the owner's class decides on departures and trucks, after planning
    now_h: float
    next_h: float  # the next dispatch
    first_dispatch_h: float  # the time of day at which the depot opens
    long_hauls: bool  # whether they may leave
    least_kg: float  # of room that a tour must fill; above 0 when only full trucks leave
    capacity_kg: float
    volume_m3: float
    loads_a_day: float  # that usually come
    thinning: float  # see `sample`


class Wave(NamedTuple):
    """Visits that are routed together, as their tours start at one time."""

    first: int  # among the visits
    end: int
    start_h: float
    leave_h: float  # when the tours leave the site where their routes begin
    limit_h: float  # their longest duration from then
    long_haul: bool


# Compiled code returns plain tuples, which Python takes over much faster than named ones.
PlainWave = tuple[int, int, float, float, float, bool]


@inlined
def room_taken_kg(load: Any, dispatch: Dispatch) -> float:
    """Return how much of a truck's payload a load takes: its weight, or more if it is bulky.

    A load that fills half the load space takes half the payload, however light it is.
    """
    share_of_space = min(load.weight_kg * load.m3_per_kg / dispatch.volume_m3, 1.0)
    return float(max(load.weight_kg, share_of_space * dispatch.capacity_kg))


@cached
def make_waves(
    loads: np.ndarray,
    queue: Loads,
    distances: Distances,
    hours: OpeningHours,
    limits: TourLimits,
    dispatch: Dispatch,
) -> tuple[np.ndarray, np.ndarray, int, list[PlainWave]]:
    """Turn a depot's queue into visits, and group these by when their tours should start.

    Returns the visits in order of wave, `following`, the site where the routes begin, and the waves.
    """
    visits, following, source, scattered = _bundle(loads, queue, limits.collects, dispatch)
    lead_h = limits.margin * measure_leg(distances, limits, dispatch.home, source)[1] + limits.stop_h
    longest_h = _time_visits(visits, source, scattered, lead_h, distances, hours, limits, dispatch)

    ordered = np.empty_like(visits)
    end = _append(ordered, 0, visits, _LONG_HAUL)
    waves = [(0, end, dispatch.now_h, dispatch.now_h, limits.tour_h + longest_h, True)]
    if not _may_fill(ordered[:end], dispatch.least_kg):
        waves.pop()
    for wave in range(1, len(visits) + 1):
        start_h = _gather_wave(visits, wave, dispatch.now_h, limits.tour_h)
        if start_h == np.inf:
            break
        first = end
        end = _append(ordered, first, visits, wave)
        if _may_fill(ordered[first:end], dispatch.least_kg):
            waves.append((first, end, start_h, start_h + lead_h, limits.tour_h - lead_h, False))
    return ordered, following, source, waves


@allocating
def _bundle(
    loads: np.ndarray, queue: Loads, collects: bool, dispatch: Dispatch
) -> tuple[np.ndarray, np.ndarray, int, bool]:
    """Make one visit a site for the ready loads, or several where they would overfill a truck.

    Returns the visits; `following`, which gives each load's successor in its visit; the site where routes
    begin; and whether the loads are scattered over several sites, so that a tour must first collect them.
    """
    capacity_kg = dispatch.capacity_kg
    places = np.empty(len(queue), np.int32)  # of the ready loads, in the queue
    by_site_then_heaviest = np.empty(len(queue))
    ready = 0
    for place in range(len(queue)):
        load = loads[queue[place]]
        if load.ready_h <= dispatch.now_h:
            site = load.at if collects else load.to
            places[ready] = place
            by_site_then_heaviest[ready] = site + 0.5 - 0.5 * room_taken_kg(load, dispatch) / capacity_kg
            ready += 1

    visits = np.zeros(ready, VISIT)
    following = np.empty(len(queue), np.int32)
    count = 0
    first_at_site = 0
    source = dispatch.home
    scattered = False
    for turn in rising(by_site_then_heaviest[:ready]):
        place = int(places[turn])
        load = loads[queue[place]]
        site = load.at if collects else load.to
        if not collects:
            if count > 0 and load.at != source:
                scattered = True
            source = load.at
        if visits[first_at_site].site != site:
            first_at_site = count
        # The load joins the first of the site's visits that has room for it, or else opens another.
        number = first_at_site
        room_kg = room_taken_kg(load, dispatch)
        while number < count and visits[number].room_kg + room_kg > capacity_kg:
            number += 1
        count = max(count, number + 1)
        visit = visits[number]
        following[place] = visit.first
        visit.first = place
        visit.site = site
        visit.loads += 1
        visit.weight_kg += load.weight_kg
        visit.volume_m3 += load.weight_kg * load.m3_per_kg
        visit.room_kg += room_kg
    if scattered:
        source = dispatch.home
    return visits[:count], following, source, scattered


@compiled
def _time_visits(
    visits: np.ndarray,
    source: int,
    scattered: bool,
    lead_h: float,
    distances: Distances,
    hours: OpeningHours,
    limits: TourLimits,
    dispatch: Dispatch,
) -> float:
    """Give each visit its times, and see whether it is a long haul. Returns the longest haul's hours.

    A visit is left out if it could not arrive before closing time today, but could tomorrow. So is a long
    haul, unless long hauls may leave.
    """
    midnight = dispatch.now_h // 24 * 24
    longest_h = 0.0
    for number in range(len(visits)):
        visit = visits[number]
        # A visit answers for the loading and the collecting of its own goods too.
        loading_h = visit.weight_kg * limits.handling_h_per_kg
        stops = 2 if scattered else 1
        out_h = limits.margin * measure_leg(distances, limits, source, visit.site)[1]
        back_h = limits.margin * measure_leg(distances, limits, visit.site, dispatch.home)[1]
        visit.work_h = limits.margin * limits.stop_h * stops + 2 * loading_h
        visit.reach_h = lead_h + loading_h + out_h
        alone_h = lead_h + out_h + visit.work_h + back_h

        opens_h, closes_h = opening_times(hours, visit.site, dispatch.now_h, dispatch.now_h + visit.reach_h)
        visit.opens_h = opens_h
        visit.closes_h = closes_h if closes_h - opens_h < 24 else np.inf
        is_never_in_time = midnight + dispatch.first_dispatch_h + visit.reach_h > visit.closes_h
        if alone_h > limits.tour_h or is_never_in_time:
            # The driver will wait for the doors to open.
            visit.opens_h = midnight
            visit.closes_h = np.inf
            visit.wave = _LONG_HAUL if dispatch.long_hauls else _LEFT_OUT
            longest_h = max(longest_h, alone_h)
        elif dispatch.now_h + visit.reach_h <= visit.closes_h:
            visit.wave = _UNDECIDED
        else:
            visit.wave = _LEFT_OUT
    return longest_h


@compiled
def _gather_wave(visits: np.ndarray, wave: int, now_h: float, tour_h: float) -> float:
    """Put the undecided visits that open first in a wave. Returns its start, or inf if none was left.

    Receivers that open over half a tour later than the first are left for a later wave.
    """
    start_h = np.inf
    for number in range(len(visits)):
        visit = visits[number]
        if visit.wave == _UNDECIDED:
            start_h = min(start_h, max(now_h, visit.opens_h - visit.reach_h))
    for number in range(len(visits)):
        visit = visits[number]
        if visit.wave == _UNDECIDED and visit.opens_h - visit.reach_h <= start_h + tour_h / 2:
            visit.wave = wave
    return start_h


@compiled
def _append(ordered: np.ndarray, end: int, visits: np.ndarray, wave: int) -> int:
    """Copy one wave's visits to `ordered` from `end` on, and return the new end."""
    for number in range(len(visits)):
        if visits[number].wave == wave:
            ordered[end] = visits[number]
            end += 1
    return end


@compiled
def _may_fill(visits: np.ndarray, least_kg: float) -> bool:
    """Say whether a wave has goods enough for one tour. If not, it need not be routed."""
    room_kg = 0.0
    for number in range(len(visits)):
        room_kg += visits[number].room_kg
    return len(visits) > 0 and room_kg >= least_kg * (1 - 1e-9)
