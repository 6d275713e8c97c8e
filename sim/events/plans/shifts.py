"""Write shifts into the store as tours, and rank the trucks that may drive them. Compiled.

Their stops come in order, so there is nothing to bundle or route.
"""

from typing import Any, NamedTuple

import numpy as np

from agents.state.sites import Distances, trip
from calibration.compiling import allocating, cached, compiled, record_type
from sim.events.plans.decisions import rank_trucks
from sim.events.plans.layout import open_stop
from sim.events.plans.pricing import TourPrices, truck_options
from sim.events.state.legs import TourLimits, measure_leg, set_leg
from sim.events.state.records import NOBODY, Rows

# The columns of `agents.sources.source.Shifts`, and what `lay_out_shifts` makes of each shift.
SHIFT = record_type(
    [
        ("owner", np.int64),
        ("start_h", float),
        ("expansion", float),
        ("first_stop", np.int64),
        ("stops", np.int64),
        ("first_tour", np.int64),  # a row of the store
        ("tours", np.int64),  # 0 if no truck may drive it
        ("stops_left_out", np.int64),
    ]
)
SHIFT_STOP = record_type([("site", np.int64), ("stop_h", float), ("load_kg", float), ("ends_tour", bool)])


class ShiftTerms(NamedTuple):
    """What holds for all the shifts that are laid out together."""

    stage_type: int
    wage: np.ndarray  # by owner
    leaves_out: bool  # whether to leave out the stops that no truck can reach, or else the whole shift


class Haulier(NamedTuple):
    """What the price of a tour takes from its owner."""

    owner: int
    wage: float


@cached
def lay_out_shifts(
    rows: Rows,
    shifts: np.ndarray,
    shift_stops: np.ndarray,
    terms: ShiftTerms,
    distances: Distances,
    limits: TourLimits,
    prices: TourPrices,
) -> None:
    """Add each shift's tours to the store, and note in `shifts` where they are.

    A later tour of a shift has as its `earliest_h` the hours for which the vehicle stands before it.
    """
    used = rows.used[0]
    for number in range(len(shifts)):
        shift = shifts[number]
        given = shift_stops[shift.first_stop : shift.first_stop + shift.stops]
        shift.first_tour = used.tours
        end_stop = _write_tours(rows, shift, given, terms, distances, limits, prices)
        haulier = Haulier(shift.owner, terms.wage[shift.owner])
        if _choose_trucks(rows, shift, end_stop, haulier, limits, prices):
            used.tours += shift.tours
            used.stops = end_stop
        else:
            shift.tours = 0


@compiled
def _write_tours(
    rows: Rows,
    shift: Any,
    given: np.ndarray,
    terms: ShiftTerms,
    distances: Distances,
    limits: TourLimits,
    prices: TourPrices,
) -> int:
    """Write one shift's tours and stops into the store's first free rows. Returns the end of its stops."""
    stops = rows.stops
    shift.tours = 0
    shift.stops_left_out = 0
    first = rows.used[0].stops
    end = open_stop(stops, first, given[0].site)
    stops[first].stop_h = given[0].stop_h
    earliest_h = shift.start_h
    for position in range(1, len(given)):
        place = given[position]
        is_last = position == len(given) - 1
        is_call = not (is_last or place.ends_tour)
        if is_call and terms.leaves_out and not _can_reach(given[0].site, place.site, distances, prices):
            shift.stops_left_out += 1
            continue
        origin = stops[end - 1].site
        stop = stops[end]
        end = open_stop(stops, end, place.site)
        km, hours = measure_leg(distances, limits, origin, place.site)
        set_leg(stop, km, km, hours, limits, False)
        stop.load_kg = place.load_kg
        stop.stop_h = 0.0 if place.ends_tour else place.stop_h
        if is_call:
            continue

        if end - first == 2 and origin == place.site:  # nothing is left of this tour
            end = first + 1
            continue
        tour = rows.tours[shift.first_tour + shift.tours]
        _write_tour(tour, shift, stops, first, end, terms, limits)
        tour.earliest_h = earliest_h
        shift.tours += 1
        earliest_h = place.stop_h
        first = end
        if not is_last:
            end = open_stop(stops, first, place.site)
            stops[first].stop_h = 0.0
    return int(first)


@compiled
def _can_reach(start: int, site: int, distances: Distances, prices: TourPrices) -> bool:
    """Say whether a road leads to a site, and some type of vehicle may stop there."""
    is_open = prices.banned.size == 0
    for vehicle_type in prices.types:
        is_open = is_open or not prices.banned[vehicle_type, prices.place[site]]
    return is_open and trip(distances, start, site)[0] < np.inf


@compiled
def _write_tour(
    tour: Any, shift: Any, stops: np.ndarray, first: int, end: int, terms: ShiftTerms, limits: TourLimits
) -> None:
    tour.first_stop = first
    tour.stops = end - first
    tour.first_ride = 0
    tour.rides = 0
    tour.depot = NOBODY
    tour.family = NOBODY
    tour.service = NOBODY
    tour.stage_type = terms.stage_type
    tour.owner = shift.owner
    tour.expansion = shift.expansion
    tour.load_scale = 1.0
    tour.long_haul = False
    tour.due = True
    tour.latest_h = np.inf
    tour.planned_km = 0.0
    tour.planned_driving_h = 0.0
    tour.planned_h = stops[first].stop_h
    tour.peak_load_kg = 0.0
    tour.peak_volume_m3 = 0.0
    for position in range(first + 1, end):
        stop = stops[position]
        tour.planned_km += stop.km
        tour.planned_driving_h += limits.margin * stop.off_peak_h
        tour.planned_h += limits.margin * stop.off_peak_h + stop.stop_h
        tour.peak_load_kg = max(tour.peak_load_kg, stop.load_kg)
    tour.mean_load_kg = tour.peak_load_kg / 2


@allocating
def _choose_trucks(
    rows: Rows, shift: Any, end_stop: int, haulier: Any, limits: TourLimits, prices: TourPrices
) -> bool:
    """Rank the trucks for each tour of a shift. Returns False if one of them has none.

    The vehicle is to last the day, so each tour is priced with the stops of those that follow it.
    """
    for row in range(shift.first_tour, shift.first_tour + shift.tours):
        tour = rows.tours[row]
        stops = rows.stops[tour.first_stop : end_stop]
        trucks = truck_options(tour, stops, haulier, limits, prices)
        if not len(trucks) or tour.planned_km == np.inf:
            return False
        rank_trucks(tour, stops, trucks, prices)
    return True
