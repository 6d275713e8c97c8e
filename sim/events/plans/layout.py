"""The second half of planning, compiled: write routes of visits into the store as tours."""

from typing import Any, NamedTuple

import numpy as np

from agents.shippers.receivers import OpeningHours
from agents.state.sites import Distances, trip
from calibration.compiling import cached_in_place, compiled, inlined
from sim.events import sample
from sim.events.plans.decisions import decide_on_tour
from sim.events.plans.kernel_draws import draw_size, draw_start, draw_stop_times
from sim.events.plans.kernel_tables import TourKernels
from sim.events.plans.pricing import TourPrices
from sim.events.plans.routes import Routes
from sim.events.plans.visits import Dispatch, Wave
from sim.events.state.legs import TourLimits, measure_leg, set_leg
from sim.events.state.records import NOBODY, Loads, Outcome, Rows, rides_of, stops_of

TAKEN = -1  # in place of a waiting load that a tour has taken
STOP_FACTORS = 256  # quantiles of the length of a stop
_GRACE_H = 0.25  # that any tour may wait for a vehicle


class Queue(NamedTuple):
    """A depot's waiting loads. `following` gives, for each place in it, the next load of the same visit."""

    loads: Loads
    following: np.ndarray


class TourTerms(NamedTuple):
    """All that holds today for the tours of one type of stage."""

    distances: Distances
    limits: TourLimits
    prices: TourPrices
    stop_factors: np.ndarray
    kernels: TourKernels
    hours: OpeningHours


@cached_in_place
def lay_out(
    rows: Rows,
    queue: Queue,
    routes: Routes,
    wave: Wave,
    dispatch: Dispatch,
    today: TourTerms,
) -> tuple[int, int]:
    """Add a tour to the store for each route that is to leave, and mark its loads in the queue as `TAKEN`.

    Returns the first and the end of the new tours' rows.

    Each route is written into the store's first free rows. If it is to wait, the next one overwrites it.
    """
    distances = today.distances
    limits = today.limits
    prices = today.prices
    kernels = today.kernels
    used = rows.used[0]
    first_row = used.tours
    visits = routes.visits
    for number in range(len(routes.bounds) - 1):
        route = routes.order[routes.bounds[number] : routes.bounds[number + 1]]
        load_kg = 0.0
        volume_m3 = 0.0
        room_kg = 0.0
        load_count = 0
        for node in route:
            load_kg += visits[node - 1].weight_kg
            volume_m3 += visits[node - 1].volume_m3
            room_kg += visits[node - 1].room_kg
            load_count += visits[node - 1].loads
        if room_kg < dispatch.least_kg:
            continue

        tour = rows.tours[used.tours]
        _open_tour(tour, dispatch, wave)
        tour.load_scale = sample.load_scale(room_kg, len(route), dispatch.capacity_kg, dispatch.thinning)
        _set_peak_load(tour, dispatch, load_kg, volume_m3)
        tour.first_ride = used.rides
        tour.rides = load_count
        rides = rides_of(rows, tour)
        expressway = _add_rides(tour, rides, rows.loads, queue, visits, route, load_kg)
        tour.due_h += limits.promise_h

        room = rows.stops[used.stops :]
        if limits.collects:
            first_call = open_stop(room, 0, dispatch.home)
        else:
            first_call = _add_collections(room, rides, rows.loads, distances, dispatch.home)
        tour.first_stop = used.stops
        tour.stops = _add_calls(room, rides, visits, route, first_call, dispatch.home, limits.collects)
        stops = stops_of(rows, tour)
        _draw_stop_times(stops, rides, rows.loads, today.stop_factors, limits.stop_h)
        _measure_legs(stops, first_call, distances, limits, expressway, dispatch.thinning)
        _sum_up(tour, stops, visits, route, limits)

        draw = np.int64(rows.loads[rides[0].load].stop_draw)
        tour.family = draw_size(tour, stops, draw, kernels, prices)
        share_of_queue = load_count / len(queue.loads)
        if decide_on_tour(tour, stops, share_of_queue, dispatch, limits, prices):
            draw_stop_times(tour, stops, rides, rows.loads, kernels)
            draw_start(tour, stops, draw, dispatch.now_h, kernels, today.hours, limits)
            _mark_taken(queue, visits, route)
            used.tours += 1
            used.stops += tour.stops
            used.rides += tour.rides
    return first_row, used.tours


@cached_in_place
def close_up(loads: Loads) -> int:
    """Move the loads that are not `TAKEN` to the front of their queue, and return their number."""
    left = 0
    for place in range(len(loads)):
        loads[left] = loads[place]
        left += loads[place] != TAKEN
    return left


@compiled
def _open_tour(tour: Any, dispatch: Dispatch, wave: Wave) -> None:
    tour.depot = dispatch.depot
    tour.stage_type = dispatch.stage_type
    tour.owner = dispatch.owner
    tour.service = NOBODY
    tour.earliest_h = wave.start_h
    tour.long_haul = wave.long_haul


@compiled
def _set_peak_load(tour: Any, dispatch: Dispatch, load_kg: float, volume_m3: float) -> None:
    tour.peak_volume_m3 = min(sample.on_real_truck(tour, volume_m3), dispatch.volume_m3)
    tour.peak_load_kg = min(sample.on_real_truck(tour, load_kg), max(load_kg, dispatch.capacity_kg))
    tour.mean_load_kg = tour.peak_load_kg / 2


@compiled
def _add_rides(
    tour: Any,
    rides: np.ndarray,
    loads: np.ndarray,
    queue: Queue,
    visits: np.ndarray,
    route: np.ndarray,
    load_kg: float,
) -> bool:
    """Write a ride for each load, in the route's order. Returns whether most is meant for the expressway."""
    tour.delay_per_h = 0.0
    tour.expansion = 0.0
    tour.due_h = np.inf
    expressway_kg = 0.0
    count = 0
    for node in route:
        place = visits[node - 1].first
        for _ in range(visits[node - 1].loads):
            load = loads[queue.loads[place]]
            ride = rides[count]
            ride.load = queue.loads[place]
            ride.shipment = load.shipment
            ride.handler = tour.depot
            ride.weight_kg = load.weight_kg
            ride.shared_kg = max(load_kg - load.weight_kg, 0.0)
            ride.moved = load.moved
            ride.expressway = load.expressway
            ride.outcome = Outcome.ON_BOARD.value
            ride.pickup = NOBODY
            if load.expressway:
                expressway_kg += load.weight_kg
            tour.delay_per_h += load.delay_per_h
            tour.expansion += load.expansion / len(rides)
            tour.due_h = min(tour.due_h, load.ready_h)
            place = queue.following[place]
            count += 1
    return expressway_kg > load_kg / 2


@compiled
def _mark_taken(queue: Queue, visits: np.ndarray, route: np.ndarray) -> None:
    for node in route:
        place = visits[node - 1].first
        for _ in range(visits[node - 1].loads):
            queue.loads[place] = TAKEN
            place = queue.following[place]


@inlined
def open_stop(stops: np.ndarray, position: int, site: int) -> int:
    """Start a stop afresh, as its row may hold one that was planned and left. Returns the next position."""
    stop = stops[position]
    stop.site = site
    stop.arrive_h = stop.service_h = stop.done_h = np.nan
    stop.km = stop.off_peak_h = stop.moved_kg = 0.0
    stop.pickups = stop.drops = stop.first_drop = 0
    stop.includes_handling = False
    return position + 1


@compiled
def _add_collections(
    stops: np.ndarray, rides: np.ndarray, loads: np.ndarray, distances: Distances, home: int
) -> int:
    """Write home, then each site that holds some of the loads, always the nearest next.

    Returns the number of stops written.
    """
    count = 0
    site = home
    while site != NOBODY:
        position = count
        count = open_stop(stops, position, site)
        stop = stops[position]
        nearest = NOBODY
        nearest_km = np.inf
        for number in range(len(rides)):
            ride = rides[number]
            if ride.pickup != NOBODY:
                continue
            lies_at = loads[ride.load].at
            if lies_at == site:
                ride.pickup = position
                stop.pickups += 1
                stop.moved_kg += ride.weight_kg
            elif lies_at != nearest:
                km = trip(distances, site, lies_at)[0]
                if km < nearest_km or nearest == NOBODY:
                    nearest = lies_at
                    nearest_km = km
        site = nearest
    return count


@compiled
def _add_calls(
    stops: np.ndarray,
    rides: np.ndarray,
    visits: np.ndarray,
    route: np.ndarray,
    first_call: int,
    home_site: int,
    collects: bool,
) -> int:
    """Write the route's visits from `first_call` on, and then home. Returns the number of stops in all."""
    home = first_call + len(route)
    open_stop(stops, home, home_site)
    first_ride = 0
    for position in range(first_call, home):
        visit = visits[route[position - first_call] - 1]
        open_stop(stops, position, visit.site)
        stop = stops[position]
        stop.moved_kg = visit.weight_kg
        these = range(first_ride, first_ride + visit.loads)
        if collects:
            stop.pickups = visit.loads
            stops[home].drops += visit.loads
            stops[home].moved_kg += visit.weight_kg
            for number in these:
                rides[number].pickup = position
                rides[number].drop = home
        else:
            stop.first_drop = first_ride
            stop.drops = visit.loads
            for number in these:
                rides[number].drop = position
        first_ride += visit.loads
    return home + 1


@compiled
def _draw_stop_times(
    stops: np.ndarray, rides: np.ndarray, loads: np.ndarray, factors: np.ndarray, stop_h: float
) -> None:
    """Give each stop its length. One of its loads draws it, so that it is the same under every policy."""
    stops[0].stop_h = stop_h
    stops[-1].stop_h = stop_h
    for number in range(len(rides)):
        ride = rides[number]
        load = loads[ride.load]
        draw = int(load.stop_draw) + 97 * int(load.stages_left)  # each stage gets other quantiles
        stops[ride.pickup].stop_h = stop_h * factors[draw % STOP_FACTORS]
        stops[ride.drop].stop_h = stop_h * factors[draw // STOP_FACTORS % STOP_FACTORS]


@compiled
def _measure_legs(
    stops: np.ndarray,
    first_call: int,
    distances: Distances,
    limits: TourLimits,
    expressway: bool,
    thinning: float,
) -> None:
    for position in range(1, len(stops)):
        stop = stops[position]
        stop.km, stop.off_peak_h = measure_leg(distances, limits, stops[position - 1].site, stop.site)
    sample.shorten_round(stops, first_call, distances, limits, thinning)
    for position in range(1, len(stops)):
        stop = stops[position]
        trip_km = trip(distances, stops[position - 1].site, stop.site)[0]
        set_leg(stop, trip_km, stop.km, stop.off_peak_h, limits, expressway)


@compiled
def _sum_up(tour: Any, stops: np.ndarray, visits: np.ndarray, route: np.ndarray, limits: TourLimits) -> None:
    """Set the tour's planned km and hours, and its latest start."""
    tour.planned_km = 0.0
    tour.planned_driving_h = 0.0
    tour.planned_h = 2 * tour.peak_load_kg * limits.handling_h_per_kg
    home = len(stops) - 1
    first_call = home - len(route)
    slack_h = np.inf
    for position in range(1, len(stops)):
        stop = stops[position]
        tour.planned_km += stop.km
        tour.planned_driving_h += limits.margin * stop.off_peak_h
        tour.planned_h += limits.stop_h + limits.margin * stop.off_peak_h
        if first_call <= position < home:
            visit = visits[route[position - first_call] - 1]
            slack_h = min(slack_h, visit.closes_h - tour.earliest_h - tour.planned_h)
    tour.latest_h = tour.earliest_h + max(slack_h, _GRACE_H)
