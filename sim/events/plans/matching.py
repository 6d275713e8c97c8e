"""The load board, compiled: planned tours that any hired truck may take on its way, and finding the best.

The tours on offer form linked lists through their rows, newest first. Each zone has one list for local tours,
and one for far ones.
"""

from typing import Any, NamedTuple

import numpy as np

from agents.offers.costs import planned_cost
from agents.offers.tariff.daily import due_on_route
from agents.state.sites import Distances, trip
from calibration.compiling import cached_in_place, compiled, inlined
from sim.events import sample
from sim.events.plans.pricing import TourPrices, is_banned, leg_charge, route_charges
from sim.events.state.legs import TourLimits, set_leg
from sim.events.state.records import NOBODY, Rows, rides_of, stops_of

MOST_SEEN = 64  # local tours that a driver is shown, and as many far ones
_ITS_WAY = 0.8  # a load goes a truck's way if it leaves no more than this share of the way home
_LEAST_WAIT_H = 0.1
_LOCAL_WAIT_H = 1.5


class Board(NamedTuple):
    """The lists of tours on offer, and the market's rules."""

    first: np.ndarray  # by list: the row of its newest tour
    chance: np.ndarray  # by list: that a tour on it is taken
    near: np.ndarray  # each zone's nearest zones, itself first
    seen: np.ndarray  # room for the rows of the tours that one driver is shown
    long_haul_km: float
    max_wait_h: float
    search_h: float


class Search(NamedTuple):
    """What an empty truck finds on the board. `best_load` returns these values as a plain tuple."""

    row: int  # of the best tour, or `NOBODY`
    gain: float  # from taking it
    near_share: float  # see `sample.nearness`
    overnight: bool  # whether it takes the driver into another day
    worth_h: float  # how many hours' wait a load would pay for; 0 for a truck near home
    zone: int  # where the truck stands


class _Truck(NamedTuple):
    """An empty truck that has made its last call."""

    here: int  # a site
    home: int
    home_km: float
    is_far: bool  # from home
    now_h: float
    vehicle_type: int
    wage: float
    duty_ends_h: float
    driven_h: float
    most_driving_h: float  # in a day


@inlined
def _first_pickup(stops: np.ndarray) -> int:
    return 0 if stops[0].pickups else 1


@cached_in_place
def post(rows: Rows, zone: np.ndarray, board: Board, row: int, now_h: float) -> bool:
    """Offer a tour for as long as the hope of saving its empty way home is worth the customers' wait.

    Returns whether that is any time at all.
    """
    tour = rows.tours[row]
    stops = stops_of(rows, tour)
    way_home_km = stops[-1].km
    is_far = way_home_km > board.long_haul_km
    tour.offer_list = zone[stops[_first_pickup(stops)].site] + (len(board.near) if is_far else 0)

    hope = board.chance[tour.offer_list] * tour.planned_cost * way_home_km / max(tour.planned_km, 1e-9)
    promised_h = max(tour.due_h - now_h, _LOCAL_WAIT_H)
    wait_h = min(hope / max(tour.delay_per_h, 1e-9), board.max_wait_h, promised_h)
    if is_far and not tour.long_haul and wait_h >= 24:  # its plan holds again at the same hour tomorrow
        wait_h = 24.0
        tour.latest_h += 24
    elif not tour.long_haul:
        wait_h = min(wait_h, _LOCAL_WAIT_H, (tour.latest_h - now_h) / 2)
    if wait_h < _LEAST_WAIT_H:
        return False
    tour.offered_until_h = now_h + wait_h
    _link(rows.tours, board.first, row)
    return True


@inlined
def _link(tours: np.ndarray, first: np.ndarray, row: int) -> None:
    """Put a tour at the head of its list."""
    tour = tours[row]
    tour.next_offer = first[tour.offer_list]
    first[tour.offer_list] = row


@cached_in_place
def relist(tours: np.ndarray, rows: np.ndarray, first: np.ndarray) -> None:
    """Link these tours afresh, after their rows have moved."""
    first[:] = NOBODY
    for row in rows:
        _link(tours, first, row)


@compiled
def _show_offers(tours: np.ndarray, board: Board, zone: int, with_far: bool, now_h: float) -> int:
    """Put the rows of the nearest and newest tours in `board.seen`, and return their number.

    Tours that were taken or withdrawn are unlinked on the way.
    """
    count = 0
    for far in range(2 if with_far else 1):
        most = count + MOST_SEEN
        for nearby in board.near[zone]:
            offer_list = nearby + far * len(board.near)
            before = NOBODY
            row = board.first[offer_list]
            while row != NOBODY and count < most:
                if tours[row].offered_until_h > now_h:
                    board.seen[count] = row
                    count += 1
                    before = row
                elif before == NOBODY:
                    board.first[offer_list] = tours[row].next_offer
                else:
                    tours[before].next_offer = tours[row].next_offer
                row = tours[row].next_offer
    return count


@cached_in_place
def best_load(
    rows: Rows,
    vehicles: np.ndarray,
    driver_limits: np.ndarray,
    distances: Distances,
    limits: TourLimits,
    prices: TourPrices,
    board: Board,
    row: int,
    wage: float,
    now_h: float,
) -> tuple[int, float, float, bool, float, int]:
    """Find the tour on offer that gains most if this tour's empty truck takes it. Returns a `Search`.

    The gain is what the job would cost its own carrier, less what it adds to this truck's way home.
    """
    tour = rows.tours[row]
    vehicle = vehicles[tour.vehicle]
    stops = stops_of(rows, tour)
    way_home = stops[-1]
    truck = _Truck(
        here=stops[-2].site,
        home=way_home.site,
        home_km=way_home.km,
        is_far=way_home.km > board.long_haul_km,
        now_h=now_h,
        vehicle_type=tour.vehicle_type,
        wage=wage,
        duty_ends_h=vehicle.duty_ends_h,
        driven_h=vehicle.driven_h,
        most_driving_h=driver_limits[vehicle.use].driving_h,
    )
    rate = prices.rates[truck.vehicle_type]
    home_h = limits.margin * way_home.off_peak_h
    going_home = planned_cost(rate, wage, home_h, way_home.km, home_h, 0.0)
    going_home += leg_charge(prices, truck.vehicle_type, truck.here, truck.home, way_home.km, now_h, home_h)

    zone = distances.zone[truck.here]
    offers = board.seen[: _show_offers(rows.tours, board, zone, truck.is_far, now_h)]
    near_share = sample.nearness(len(offers), tour, MOST_SEEN)
    best = NOBODY
    best_gain = -np.inf
    best_overnight = False
    for offer in offers:
        job = rows.tours[offer]
        job_stops = stops_of(rows, job)
        fits = job.peak_load_kg <= rate.capacity_kg and job.peak_volume_m3 <= rate.volume_m3
        if not fits or is_banned(prices, truck.vehicle_type, job_stops):
            continue
        cost, overnight = _cost_with_job(truck, job, job_stops, near_share, distances, limits, prices, board)
        if cost == np.inf:
            continue
        calls = job_stops[_first_pickup(job_stops) : -1]
        cost += due_on_route(prices.daily, vehicle, calls, now_h)
        gain = job.planned_cost + going_home - cost
        if gain > best_gain:
            best = offer
            best_gain = gain
            best_overnight = overnight

    cost_of_an_hour = planned_cost(rate, wage, 1.0, 0.0, 0.0, 0.0)
    worth_h = going_home / max(cost_of_an_hour, 1e-9) if truck.is_far else 0.0
    return int(best), best_gain, near_share, best_overnight, worth_h, int(zone)


@inlined
def _cost_with_job(
    truck: _Truck,
    job: Any,
    stops: np.ndarray,
    near_share: float,
    distances: Distances,
    limits: TourLimits,
    prices: TourPrices,
    board: Board,
) -> tuple[float, bool]:
    """Return the cost of going home by way of a job's stops, and whether that takes another day.

    The cost is inf if no road leads there, or if the job neither fits the driver's day nor leads toward home.
    """
    first = _first_pickup(stops)
    pickup = stops[first]
    own_way_home = stops[-1]
    # Most jobs can be ruled out before any distance is looked up.
    least_more_h = -limits.margin * (pickup.off_peak_h + own_way_home.off_peak_h)
    if not truck.is_far and (job.long_haul or _overruns(truck, job, least_more_h)):
        return np.inf, False

    out_km, out_h = sample.empty_leg(distances, truck.here, pickup.site, near_share)
    back_km, back_h = sample.empty_leg(distances, stops[-2].site, truck.home, near_share)
    if out_km + back_km == np.inf:
        return np.inf, False
    more_h = limits.margin * (out_h + back_h - pickup.off_peak_h - own_way_home.off_peak_h)
    km = job.planned_km + out_km + back_km - pickup.km - own_way_home.km
    hours = job.planned_h + more_h
    driving_h = job.planned_driving_h + more_h

    is_late = _too_late(job, truck.now_h + limits.margin * (out_h - pickup.off_peak_h))
    overnight = is_late or _overruns(truck, job, more_h)
    leads_home = truck.is_far and back_km <= _ITS_WAY * truck.home_km
    if (overnight or job.long_haul) and not leads_home:
        return np.inf, False

    rate = prices.rates[truck.vehicle_type]
    is_for_another_carrier = own_way_home.site != truck.home
    paid_h = hours + (board.search_h if is_for_another_carrier else 0.0)
    cost = planned_cost(rate, truck.wage, paid_h, km, driving_h, job.mean_load_kg)
    if is_late:
        cost += rate.fixed_per_day
    out_h *= limits.margin
    back_h *= limits.margin
    cost += leg_charge(prices, truck.vehicle_type, truck.here, pickup.site, out_km, truck.now_h, out_h)
    on_the_job, done_h = route_charges(
        prices, limits, truck.vehicle_type, stops[first:-1], truck.now_h + out_h
    )
    cost += on_the_job
    cost += leg_charge(prices, truck.vehicle_type, stops[-2].site, truck.home, back_km, done_h, back_h)
    return cost, overnight


@inlined
def _overruns(truck: _Truck, job: Any, more_h: float) -> bool:
    """Say whether a job, with so many more hours of driving, would take the driver past today's limits."""
    ends_after_duty = truck.now_h + (job.planned_h + more_h) > truck.duty_ends_h
    return bool(ends_after_duty or truck.driven_h + (job.planned_driving_h + more_h) > truck.most_driving_h)


@compiled
def _too_late(job: Any, start_h: float) -> bool:
    """Say whether a job's receivers would have closed, if it started then.

    A job that is on offer until tomorrow has had its `latest_h` moved on a day, but can miss today's too.
    """
    misses_today = job.latest_h - 24 < start_h < job.offered_until_h - 12
    return bool(start_h > job.latest_h or misses_today)


@cached_in_place
def join(rows: Rows, distances: Distances, limits: TourLimits, row: int, search: Search) -> None:
    """Put the calls of the job that was found before this tour's way home. The longer tour takes new rows."""
    used = rows.used[0]
    tour = rows.tours[row]
    job = rows.tours[search.row]
    own_stops = stops_of(rows, tour)
    job_stops = stops_of(rows, job)
    own_rides = rides_of(rows, tour)
    job_rides = rides_of(rows, job)
    first_pickup = _first_pickup(job_stops)
    kept = len(own_stops) - 1
    added = len(job_stops) - 1 - first_pickup

    tour.first_stop = used.stops
    tour.stops = kept + added + 1
    stops = stops_of(rows, tour)
    for position in range(kept):
        stops[position] = own_stops[position]
    for position in range(added):
        stops[kept + position] = job_stops[first_pickup + position]
        stops[kept + position].first_drop += len(own_rides)
    stops[kept + added] = own_stops[kept]
    for position in (kept, kept + added):  # the two empty legs
        stop = stops[position]
        origin = stops[position - 1].site
        km, hours = sample.empty_leg(distances, origin, stop.site, search.near_share)
        set_leg(stop, trip(distances, origin, stop.site)[0], km, hours, limits, own_stops[kept].expressway)

    tour.first_ride = used.rides
    tour.rides = len(own_rides) + len(job_rides)
    rides = rides_of(rows, tour)
    for number in range(len(own_rides)):
        rides[number] = own_rides[number]
    for number in range(len(own_rides), len(rides)):
        rides[number] = job_rides[number - len(own_rides)]
        rides[number].pickup += kept - first_pickup
        rides[number].drop += kept - first_pickup

    used.stops += tour.stops
    used.rides += tour.rides
    tour.peak_load_kg = max(tour.peak_load_kg, job.peak_load_kg)
    tour.peak_volume_m3 = max(tour.peak_volume_m3, job.peak_volume_m3)
    tour.planned_h += job.planned_h / 2
    tour.long_haul |= search.overnight or job.long_haul
    tour.meets_ban |= job.meets_ban
    job.offered_until_h = -np.inf
