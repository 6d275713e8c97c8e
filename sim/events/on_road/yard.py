"""An owner's vehicles at its depot, compiled: which takes a tour, and when one will be ready.

`fleets` and `members` are the owners' lists of vehicles, as in `fleet_lists`.
"""

from typing import Any

import numpy as np

from agents.carriers.fleet_lists import at_depot, note_departure, whole_fleet
from agents.carriers.vehicles import NO_VEHICLE
from agents.offers.tariff.daily import DailyCharges, due_on_route, send_out
from agents.state.sorting import nth_least
from calibration.compiling import cached, cached_in_place, compiled, inlined
from sim.events.on_road.driving import INSTANT_H, has_hours_for, is_rested, leave_depot
from sim.events.state.records import MOST_RANKED, Rows, stops_of

_MOST_TYPES = 128  # that a vehicle's row can tell apart


@cached_in_place
def assign_vehicle(
    rows: Rows,
    row: int,
    vehicles: np.ndarray,
    fleets: np.ndarray,
    members: np.ndarray,
    driver_limits: np.ndarray,
    capacity_kg: np.ndarray,
    usual_km: np.ndarray,
    least_kwh: np.ndarray,
    charges: DailyCharges,
    now_h: float,
) -> bool:
    """Send out the best vehicle that is free and has the driver's hours for a tour. Returns whether one was.

    `usual_km` is a vehicle's working day, by owner and type.
    A vehicle's battery must hold the `least_kwh` of its type.
    """
    tour = rows.tours[row]
    stops = stops_of(rows, tour)
    is_long = tour.planned_km > usual_km[tour.owner, tour.best_type]
    fleet = fleets[tour.owner]
    candidates = at_depot(fleet, members)
    chosen = _best_free(tour, stops, least_kwh, vehicles, candidates, driver_limits, charges, is_long, now_h)
    if chosen == NO_VEHICLE:
        return False
    vehicle = vehicles[chosen]
    limits = driver_limits[vehicle.use]
    leave_depot(vehicle, limits, now_h)
    send_out(charges, vehicle, stops, now_h)
    rests = tour.planned_driving_h // limits.driving_h
    note_departure(vehicles, chosen, fleet, members)
    vehicle.is_out = True
    vehicle.due_back_h = now_h + tour.planned_h + rests * limits.rest_h
    vehicle.tour_h = tour.planned_h
    vehicle.met_ban |= tour.meets_ban
    tour.vehicle = chosen
    tour.vehicle_type = vehicle.vehicle_type
    tour.capacity_kg = capacity_kg[vehicle.vehicle_type]
    return True


@compiled
def _best_free(
    tour: Any,
    stops: np.ndarray,
    least_kwh: np.ndarray,
    vehicles: np.ndarray,
    candidates: np.ndarray,
    driver_limits: np.ndarray,
    charges: DailyCharges,
    is_long: bool,
    now_h: float,
) -> int:
    """Return the vehicle that should take a tour, or `NO_VEHICLE`.

    It is of the tour's best type that has a vehicle free, and one of those that would pay least in clean air
    zones. Of these, one that has worked today goes first, the last to come home before the others, so that
    spare vehicles stay unused. Otherwise the newest takes a tour that is longer than the usual day, and the
    oldest a shorter one. Of equals, the last that the owner got goes.
    """
    midnight = now_h // 24 * 24
    best = NO_VEHICLE
    best_merit = (-MOST_RANKED, np.inf, np.inf, 0, 0)  # every type that the tour lists beats this
    for candidate in candidates:
        vehicle = vehicles[candidate]
        is_charged = vehicle.kwh >= least_kwh[vehicle.vehicle_type]
        if is_charged and has_hours_for(vehicle, driver_limits[vehicle.use], tour, now_h):
            rank = _rank_for(tour, vehicle)
            if -rank >= best_merit[0]:
                came_home_h = vehicle.free_h if vehicle.free_h >= midnight else midnight - 1
                due = due_on_route(charges, vehicle, stops, now_h)
                year = int(vehicle.model_year)
                merit = (-rank, -due, came_home_h, year if is_long else -year, int(candidate))
                if due < np.inf and merit > best_merit:
                    best = candidate
                    best_merit = merit
    return best


@inlined
def _rank_for(tour: Any, vehicle: Any) -> int:
    """Return the place of a vehicle's type among the tour's, or `MOST_RANKED` if it is not among them."""
    rank = 0
    while rank < MOST_RANKED and tour.truck_types[rank] != vehicle.vehicle_type:
        rank += 1
    return rank


@inlined
def _may_drive(tour: Any, vehicle: Any) -> bool:
    return bool(_rank_for(tour, vehicle) < MOST_RANKED)


@cached
def next_that_may_start(
    tours: np.ndarray,
    queue: np.ndarray,
    vehicles: np.ndarray,
    fleets: np.ndarray,
    members: np.ndarray,
    driver_limits: np.ndarray,
    now_h: float,
) -> int:
    """Return the place of the first tour in a `queue` for which a driver has the hours, or else its length.

    The fleet is gone through once, however many tours wait. Batteries and bans are left to `assign_vehicle`.
    """
    ready = []  # those on duty, and one rested vehicle of each type
    has_rested = np.zeros(_MOST_TYPES, np.bool_)
    owner = tours[queue[0]].owner
    for candidate in at_depot(fleets[owner], members):
        vehicle = vehicles[candidate]
        if not has_rested[vehicle.vehicle_type]:
            if is_rested(vehicle, driver_limits[vehicle.use], now_h):
                has_rested[vehicle.vehicle_type] = True
                ready.append(candidate)
            elif now_h <= vehicle.duty_ends_h:
                ready.append(candidate)

    for place in range(len(queue)):
        tour = tours[queue[place]]
        for candidate in ready:
            vehicle = vehicles[candidate]
            if has_hours_for(vehicle, driver_limits[vehicle.use], tour, now_h) and _may_drive(tour, vehicle):
                return place
    return len(queue)


@cached
def expected_start_h(
    rows: Rows,
    row: int,
    vehicles: np.ndarray,
    fleets: np.ndarray,
    members: np.ndarray,
    driver_limits: np.ndarray,
    charges: DailyCharges,
    tours_ahead: int,
    now_h: float,
) -> float:
    """Return when a vehicle and its driver will be ready for a tour, once so many others have had their turn.

    It is inf if the owner has no vehicle that may drive the tour.
    """
    tour = rows.tours[row]
    stops = stops_of(rows, tour)
    fleet = whole_fleet(fleets[tour.owner], members)
    ready_h = np.empty(len(fleet))
    count = 0
    for candidate in fleet:
        vehicle = vehicles[candidate]
        if _may_drive(tour, vehicle) and due_on_route(charges, vehicle, stops, now_h) < np.inf:
            limits = driver_limits[vehicle.use]
            if not vehicle.is_out:
                ready_h[count] = vehicle.free_h + limits.rest_h
            elif vehicle.tour_h + tour.planned_h > limits.duty_h:
                ready_h[count] = max(vehicle.due_back_h, now_h) + limits.rest_h
            else:
                ready_h[count] = max(vehicle.due_back_h, now_h)
            count += 1
    if not count:
        return np.inf
    turns, place = divmod(tours_ahead, count)
    return float(nth_least(ready_h[:count], place) + turns * tour.planned_h)


@cached_in_place
def next_rested_h(
    vehicles: np.ndarray,
    fleets: np.ndarray,
    members: np.ndarray,
    owner: int,
    driver_limits: np.ndarray,
    now_h: float,
) -> float:
    """Return when the next of an owner's resting drivers will have rested, or inf if none is resting."""
    soonest_h = np.inf
    for candidate in at_depot(fleets[owner], members):
        vehicle = vehicles[candidate]
        rested_h = vehicle.free_h + driver_limits[vehicle.use].rest_h
        if rested_h > now_h + INSTANT_H:
            soonest_h = min(soonest_h, rested_h)
    return soonest_h
