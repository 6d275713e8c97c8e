"""The second half of planning, compiled: write routes of visits into the store as tours."""

from typing import Any

import numpy as np

from agents.state.compiling import cached, compiled, inlined
from agents.state.sites import Distances, trip
from sim.events.plans.pricing import Prices, rank_trucks, weigh_waiting
from sim.events.plans.visits import Dispatch, TourLimits, leg
from sim.events.state.records import Loads, Outcome

TAKEN = -1  # in place of a waiting load that a tour has taken
STOP_FACTORS = 256
_GRACE_H = 0.25  # that any tour may wait for a vehicle

Planned = tuple[int, float, float, float, float, int, bool, int, int]  # the first fields of a `Tour`


@cached
def lay_out(
    store: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray],
    used: tuple[int, int, int],
    waiting: tuple[Loads, np.ndarray],
    routed: tuple[np.ndarray, np.ndarray, np.ndarray],
    distances: Distances,
    planning: TourLimits,
    prices: Prices,
    stop_factors: np.ndarray,
    dispatch: Dispatch,
    start_h: float,
    long_haul: bool,
) -> tuple[list[Planned], tuple[int, int, int]]:
    """Add a tour for each route that is to leave. Returns the tours, and the rows now used.

    `store` is its tours, stops, rides and loads, `waiting` the depot's loads and `following`, and `routed`
    the visits with the order and bounds that the router gave.
    """
    tours, all_stops, all_rides, loads = store
    (row, first_stop, first_ride), (visits, order, bounds) = used, routed
    planned = []
    for r in range(len(bounds) - 1):
        route, load_kg, count = order[bounds[r] : bounds[r + 1]], 0.0, 0
        for node in route:
            load_kg += visits[node - 1].weight_kg
            count += visits[node - 1].loads
        if load_kg < dispatch.least_kg:
            continue
        tour, rides, stops = tours[row], all_rides[first_ride : first_ride + count], all_stops[first_stop:]
        tour.crowd, tour.long_haul = _crowd(dispatch, load_kg, len(route)), long_haul
        tour.peak_load_kg = min(load_kg * tour.crowd, max(load_kg, dispatch.capacity_kg))
        expressway = _board(tour, rides, loads, waiting, visits, route, dispatch.handler, load_kg)
        tour.due_h += planning.promise_h
        if planning.collects:
            first_call = _open_stop(stops, 0, dispatch.home)
        else:
            first_call = _collect(stops, rides, loads, distances, dispatch.home)
        stops = stops[: _call(stops, rides, visits, route, first_call, dispatch.home, planning.collects)]
        tour.first_stop, tour.stops, tour.first_ride, tour.rides = first_stop, len(stops), first_ride, count
        _time_stops(stops, rides, loads, stop_factors, planning.stop_h)
        _measure(stops, distances, planning, first_call, expressway, dispatch.thinning)
        _sum_up(tour, stops, visits, route, distances.zone, planning, prices.barred, start_h)

        size, ranking = rank_trucks(tour, stops, distances.zone, prices, dispatch)
        due = weigh_waiting(tour, planning, dispatch, count / len(waiting[0]))
        if dispatch.may_wait and not due and tour.saving > tour.waiting_cost:
            continue
        _take(waiting, visits, route)
        planned.append(
            (row, start_h, tour.latest_h, tour.hours, tour.driving_h, int(tour.barred), due, size, ranking)
        )
        row, first_stop, first_ride = row + 1, first_stop + len(stops), first_ride + count
    return planned, (row, first_stop, first_ride)


@compiled
def _crowd(dispatch: Dispatch, load_kg: float, calls: int) -> float:
    """On a shuttle that a sample has thinned, one truck stands for as many as the real loads would fill."""
    if calls > 1 or dispatch.thinning <= 1:
        return 1.0
    return float(max(dispatch.thinning / np.ceil(dispatch.thinning * load_kg / dispatch.capacity_kg), 1.0))


@compiled
def _board(
    tour: Any,
    rides: np.ndarray,
    loads: np.ndarray,
    waiting: tuple[Loads, np.ndarray],
    visits: np.ndarray,
    route: np.ndarray,
    handler: int,
    load_kg: float,
) -> bool:
    """A ride for each load, in the route's order. Returns whether most of it is meant for the expressway."""
    (rows, following), count, fast_kg = waiting, 0, 0.0
    tour.delay_per_h, tour.expansion, tour.due_h = 0.0, 0.0, np.inf
    for node in route:
        k = visits[node - 1].first
        for _ in range(visits[node - 1].loads):
            ride, load = rides[count], loads[rows[k]]
            ride.load, ride.shipment, ride.handler = rows[k], load.shipment, handler
            ride.weight_kg, ride.shared_kg = load.weight_kg, max(load_kg - load.weight_kg, 0.0)
            ride.moved, ride.expressway = load.moved, load.expressway
            ride.outcome, ride.pickup = Outcome.ON_BOARD.value, -1
            fast_kg += load.weight_kg * load.expressway
            tour.delay_per_h += load.delay_per_h
            tour.expansion += load.expansion / len(rides)
            tour.due_h = min(tour.due_h, load.ready_h)
            k, count = following[k], count + 1
    return fast_kg > load_kg / 2


@compiled
def _take(waiting: tuple[Loads, np.ndarray], visits: np.ndarray, route: np.ndarray) -> None:
    rows, following = waiting
    for node in route:
        k = visits[node - 1].first
        for _ in range(visits[node - 1].loads):
            rows[k], k = TAKEN, following[k]


@inlined
def _open_stop(stops: np.ndarray, k: int, site: int) -> int:
    """Its row may hold a tour that was planned and left to wait."""
    stop = stops[k]
    stop.site, stop.arrive_h, stop.service_h, stop.done_h = site, np.nan, np.nan, np.nan
    stop.km = stop.off_peak_h = stop.moved_kg = 0.0
    stop.pickups = stop.drops = stop.first_drop = 0
    return k + 1


@compiled
def _collect(stops: np.ndarray, rides: np.ndarray, loads: np.ndarray, distances: Distances, home: int) -> int:
    """Home, then each site that holds some of the loads, always the nearest next. Returns the stops made."""
    count, site = 0, home
    while site >= 0:
        count = _open_stop(stops, count, site)
        stop, nearest, nearest_km = stops[count - 1], -1, np.inf
        for k in range(len(rides)):
            ride = rides[k]
            if ride.pickup >= 0:
                continue
            at = loads[ride.load].at
            if at == site:
                ride.pickup = count - 1
                stop.pickups += 1
                stop.moved_kg += ride.weight_kg
            elif at != nearest:
                km = trip(distances, site, at)[0]
                if km < nearest_km or nearest < 0:
                    nearest, nearest_km = at, km
        site = nearest
    return count


@compiled
def _call(
    stops: np.ndarray,
    rides: np.ndarray,
    visits: np.ndarray,
    route: np.ndarray,
    count: int,
    home: int,
    collects: bool,
) -> int:
    """The route's visits, then home. Returns the stops made in all."""
    first, last = 0, count + len(route)
    _open_stop(stops, last, home)
    for node in route:
        visit, stop = visits[node - 1], stops[count]
        _open_stop(stops, count, visit.site)
        for k in range(first, first + visit.loads):
            if collects:
                rides[k].pickup = count
            rides[k].drop = last if collects else count
        stop.moved_kg = visit.weight_kg
        if collects:
            stop.pickups = visit.loads
            stops[last].drops += visit.loads
            stops[last].moved_kg += visit.weight_kg
        else:
            stop.first_drop, stop.drops = first, visit.loads
        count, first = count + 1, first + visit.loads
    return last + 1


@compiled
def _time_stops(
    stops: np.ndarray, rides: np.ndarray, loads: np.ndarray, factors: np.ndarray, stop_h: float
) -> None:
    """A stop's length is drawn by one of its loads, so that it is the same under every policy."""
    stops[0].stop_h = stops[-1].stop_h = stop_h
    for k in range(len(rides)):
        load = loads[rides[k].load]
        luck = int(load.luck) + 97 * int(load.stages_left)
        stops[rides[k].pickup].stop_h = stop_h * factors[luck % STOP_FACTORS]
        stops[rides[k].drop].stop_h = stop_h * factors[luck // STOP_FACTORS % STOP_FACTORS]


@inlined
def set_leg(
    stop: Any, trip_km: float, km: float, off_peak_h: float, planning: TourLimits, expressway: bool
) -> None:
    fast_km = km - planning.expressway_access_km
    if expressway and fast_km > 0:
        off_peak_h -= max(off_peak_h * fast_km / km - fast_km / planning.expressway_kmh, 0.0)
    stop.km, stop.off_peak_h, stop.expressway = km, off_peak_h, expressway
    stop.trip_share = km / trip_km if trip_km > 0 else 0.0


@compiled
def _measure(
    stops: np.ndarray,
    distances: Distances,
    planning: TourLimits,
    first_call: int,
    expressway: bool,
    thinning: float,
) -> None:
    """Where a sample has thinned the calls, they really lie closer by the root of that (Beardwood, Halton and
    Hammersley), on a round that is as far from its depot as they are on average."""
    last, mean_km, mean_h = len(stops) - 1, 0.0, 0.0
    closer = 1 / np.sqrt(thinning) if thinning > 1 else 1.0
    for k in range(first_call, last if closer < 1 else 0):
        km, hours = leg(distances, planning, stops[last].site, stops[k].site)
        mean_km, mean_h = mean_km + km / (last - first_call), mean_h + hours / (last - first_call)
    for k in range(1, last + 1):
        km, hours = leg(distances, planning, stops[k - 1].site, stops[k].site)
        trip_km = km
        if closer < 1 and k >= first_call and last - first_call > 1:
            stem = 1 - closer if k in (first_call, last) else 0.0
            km, hours = closer * km + stem * mean_km, closer * hours + stem * mean_h
        set_leg(stops[k], trip_km, km, hours, planning, expressway)


@compiled
def _sum_up(
    tour: Any,
    stops: np.ndarray,
    visits: np.ndarray,
    route: np.ndarray,
    zone: np.ndarray,
    planning: TourLimits,
    barred: np.ndarray,
    start_h: float,
) -> None:
    tour.hours, tour.km, tour.driving_h = 2 * tour.peak_load_kg * planning.handling_h_per_kg, 0.0, 0.0
    tour.barred, tour.mean_load_kg = barred[zone[stops[0].site]], tour.peak_load_kg / 2
    first_call, slack_h = len(stops) - 1 - len(route), np.inf
    for k in range(1, len(stops)):
        stop = stops[k]
        tour.km += stop.km
        tour.driving_h += planning.margin * stop.off_peak_h
        tour.hours += planning.stop_h + planning.margin * stop.off_peak_h
        tour.barred |= barred[zone[stop.site]]
        if first_call <= k < len(stops) - 1:
            slack_h = min(slack_h, visits[route[k - first_call] - 1].closes_h - start_h - tour.hours)
    tour.latest_h = start_h + max(slack_h, _GRACE_H)
