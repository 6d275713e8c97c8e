"""The load board, compiled: planned tours that any hired truck may take on its way, and finding the best.

The tours on offer form linked lists through their rows, newest first: one list a zone for local tours, and
one for far ones.
"""

from typing import Any, NamedTuple

import numpy as np

from agents.offers.costs import planned_cost
from agents.state.compiling import allocating, cached, cached_in_place, compiled, inlined
from agents.state.sites import Distances, trip
from sim.events.plans.layout import set_leg
from sim.events.plans.pricing import Prices, charge
from sim.events.plans.visits import TourLimits

END = -1
_MOST_SEEN = 64  # local tours that a driver is shown, and as many far ones
_ITS_WAY = 0.8  # a load goes a truck's way if it leaves no more than this share of the way home
_LEAST_WAIT_H, _LOCAL_WAIT_H = 0.1, 1.5


class Board(NamedTuple):
    first: np.ndarray  # by list
    chance: np.ndarray  # by list, that a tour is taken
    near: np.ndarray  # each zone's nearest zones, itself first
    long_haul_km: float
    max_wait_h: float
    search_h: float


@inlined
def _first_pickup(stops: np.ndarray) -> int:
    return 0 if stops[0].pickups else 1


@cached_in_place
def post(
    tours: np.ndarray, all_stops: np.ndarray, zone: np.ndarray, board: Board, row: int, now_h: float
) -> tuple[float, int]:
    """Offer a tour for as long as the hope of saving its empty way home is worth the customers' wait.

    Returns until when, or `now_h` if not at all; and its list.
    """
    tour = tours[row]
    stops = all_stops[tour.first_stop : tour.first_stop + tour.stops]
    far = stops[-1].km > board.long_haul_km
    tour.offer_list = zone[stops[_first_pickup(stops)].site] + (len(board.near) if far else 0)
    hope = board.chance[tour.offer_list] * tour.cost * stops[-1].km / max(tour.km, 1e-9)
    wait_h = min(hope / max(tour.delay_per_h, 1e-9), board.max_wait_h, max(tour.due_h - now_h, _LOCAL_WAIT_H))
    if far and not tour.long_haul and wait_h >= 24:  # its plan holds again at the same hour tomorrow
        wait_h = 24.0
        tour.latest_h += 24
    elif not tour.long_haul:
        wait_h = min(wait_h, _LOCAL_WAIT_H, (tour.latest_h - now_h) / 2)
    if wait_h < _LEAST_WAIT_H:
        return now_h, END
    tour.offered_until_h = now_h + wait_h
    tour.next_offer, board.first[tour.offer_list] = board.first[tour.offer_list], row
    return tour.offered_until_h, int(tour.offer_list)


@cached_in_place
def relist(tours: np.ndarray, rows: np.ndarray, first: np.ndarray) -> None:
    """Link these tours afresh, after their rows have moved."""
    first[:] = END
    for row in rows:
        tours[row].next_offer, first[tours[row].offer_list] = first[tours[row].offer_list], row


@allocating
def _on_offer(tours: np.ndarray, board: Board, zone: int, far: bool, now_h: float) -> np.ndarray:
    """The nearest and newest. Tours that have been taken or withdrawn are unlinked on the way."""
    rows, count = np.empty(2 * _MOST_SEEN, np.int64), 0
    for part in range(2 if far else 1):
        most = count + _MOST_SEEN
        for nearby in board.near[zone]:
            which, before = nearby + part * len(board.near), END
            row = board.first[which]
            while row != END and count < most:
                if tours[row].offered_until_h > now_h:
                    rows[count], count, before = row, count + 1, row
                elif before == END:
                    board.first[which] = tours[row].next_offer
                else:
                    tours[before].next_offer = tours[row].next_offer
                row = tours[row].next_offer
    return rows[:count]


@inlined
def _detour(distances: Distances, a: int, b: int, closer: float) -> tuple[float, float]:
    """An empty leg. A sample has fewer loads to choose from, and the one taken stands for one that is
    `closer` within the zones."""
    km, hours = trip(distances, a, b)
    if closer == 1 or not 0 < km < np.inf:
        return km, hours
    share = 1 - (1 - closer) * min(distances.skim_km[distances.zone[b], distances.zone[b]] / km, 1.0)
    return share * km, share * hours


@cached
def best_load(
    store: tuple[np.ndarray, np.ndarray, np.ndarray],
    limits: np.ndarray,
    distances: Distances,
    planning: TourLimits,
    prices: Prices,
    board: Board,
    truck: tuple[int, int, int],
    wage: float,
    now_h: float,
) -> tuple[int, float, float, bool, float, int]:
    """For an empty truck, given as its tour's row, its own and its type, before its way home.

    Returns the best tour's row or `END`, the gain, how much closer it counts as, and whether it takes the
    driver into another day. Then, for a truck far from home, how many hours' wait a load would pay for; and
    the zone where it stands.
    """
    (tours, all_stops, vehicles), (row, vehicle_row, vehicle_type) = store, truck
    tour, vehicle, rate, zone = tours[row], vehicles[vehicle_row], prices.rates[vehicle_type], distances.zone
    here, way_home = (
        all_stops[tour.first_stop + tour.stops - 2].site,
        all_stops[tour.first_stop + tour.stops - 1],
    )
    home, far, driver = way_home.site, way_home.km > board.long_haul_km, limits[vehicle.use]
    home_h = planning.margin * way_home.off_peak_h
    going_home = planned_cost(rate, wage, home_h, way_home.km, home_h, 0.0)
    going_home += charge(prices, vehicle_type, zone[here], zone[home], way_home.km)

    offers = _on_offer(tours, board, zone[here], far, now_h)
    real = min(len(offers) * tour.expansion, max(len(offers), _MOST_SEEN))
    closer = (
        (len(offers) / real) ** 0.25 if real > len(offers) else 1.0
    )  # both ends vary, in two dimensions each
    best, best_gain, best_overnight = END, -np.inf, False
    for offer in offers:
        job = tours[offer]
        if job.peak_load_kg > rate.capacity_kg or job.barred >> vehicle_type & 1:
            continue
        stops = all_stops[job.first_stop : job.first_stop + job.stops]
        first = _first_pickup(stops)
        out_km, out_h = _detour(distances, here, stops[first].site, closer)
        back_km, back_h = _detour(distances, stops[-2].site, home, closer)
        if out_km + back_km == np.inf:
            continue
        more_h = planning.margin * (out_h + back_h - stops[first].off_peak_h - stops[-1].off_peak_h)
        km = job.km + out_km + back_km - stops[first].km - stops[-1].km
        hours, driving_h = job.hours + more_h, job.driving_h + more_h
        late = _too_late(job, now_h + planning.margin * (out_h - stops[first].off_peak_h))
        overnight = (
            late or now_h + hours > vehicle.duty_ends_h or vehicle.driven_h + driving_h > driver.driving_h
        )
        if (overnight or job.long_haul) and not (far and back_km <= _ITS_WAY * way_home.km):
            continue
        paid_h = hours + (board.search_h if stops[-1].site != home else 0.0)
        cost = planned_cost(rate, wage, paid_h, km, driving_h, job.mean_load_kg) + late * rate.fixed_per_day
        if prices.toll_per_km.size:
            cost += charge(prices, vehicle_type, zone[here], zone[stops[first].site], out_km)
            cost += charge(prices, vehicle_type, zone[stops[-2].site], zone[home], back_km)
            for k in range(first + 1, len(stops) - 1):
                cost += charge(
                    prices, vehicle_type, zone[stops[k - 1].site], zone[stops[k].site], stops[k].km
                )
        if job.cost + going_home - cost > best_gain:
            best, best_gain, best_overnight = offer, job.cost + going_home - cost, overnight
    worth_h = going_home / max(planned_cost(rate, wage, 1.0, 0.0, 0.0, 0.0), 1e-9) if far else 0.0
    return int(best), best_gain, closer, best_overnight, worth_h, int(zone[here])


@compiled
def _too_late(job: Any, start_h: float) -> bool:
    """Whether its receivers would have closed. A tour on offer until tomorrow has missed today's hours
    too."""
    return bool(start_h > job.latest_h or job.latest_h - 24 < start_h < job.offered_until_h - 12)


@cached_in_place
def join(
    store: tuple[np.ndarray, np.ndarray, np.ndarray],
    used: tuple[int, int],
    distances: Distances,
    planning: TourLimits,
    rows: tuple[int, int],
    closer: float,
    overnight: bool,
) -> tuple[int, int]:
    """Put the second tour's calls before the first's way home, in new rows. Returns the stops and rides
    used."""
    (tours, stops, rides), (next_stop, next_ride) = store, used
    tour, job = tours[rows[0]], tours[rows[1]]
    first = _first_pickup(stops[job.first_stop :])
    kept, added = tour.stops - 1, job.stops - 1 - first
    for k in range(kept):
        stops[next_stop + k] = stops[tour.first_stop + k]
    for k in range(added):
        stops[next_stop + kept + k] = stops[job.first_stop + first + k]
        stops[next_stop + kept + k].first_drop += tour.rides
    stops[next_stop + kept + added] = stops[tour.first_stop + kept]
    for k in (next_stop + kept, next_stop + kept + added):
        km, hours = _detour(distances, stops[k - 1].site, stops[k].site, closer)
        trip_km = trip(distances, stops[k - 1].site, stops[k].site)[0]
        set_leg(stops[k], trip_km, km, hours, planning, stops[tour.first_stop + kept].expressway)
    for k in range(tour.rides):
        rides[next_ride + k] = rides[tour.first_ride + k]
    for k in range(job.rides):
        rides[next_ride + tour.rides + k] = rides[job.first_ride + k]
        rides[next_ride + tour.rides + k].pickup += kept - first
        rides[next_ride + tour.rides + k].drop += kept - first

    tour.first_stop, tour.stops, tour.first_ride = next_stop, kept + added + 1, next_ride
    tour.rides += job.rides
    tour.peak_load_kg = max(tour.peak_load_kg, job.peak_load_kg)
    tour.long_haul |= overnight or job.long_haul
    job.offered_until_h = -np.inf
    return next_stop + int(tour.stops), next_ride + int(tour.rides)
