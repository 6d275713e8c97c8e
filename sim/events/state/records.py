"""The things that move: loads, and the tours that carry them.

A big region moves millions of loads a day, so these are rows of record arrays, which compiled code works on.
"""

from array import array
from enum import IntEnum
from typing import Any, NamedTuple, TypeAlias

import numba
import numpy as np

from calibration.compiling import record_type

MOST_RANKED = 10  # vehicle types that are considered for one tour
NOBODY = -1  # in place of a row or a number
DOOR = -1  # as the site where a stage ends: the load's own


def _record(**fields: Any) -> np.dtype:
    return record_type(list(fields.items()), align=True)


# A shipment, or a piece of one that was too big for a vehicle.
LOAD = _record(
    shipment=np.int64,  # 0 in a row that is free
    weight_kg=float,
    ready_h=float,
    at=np.int32,  # the site where it lies
    to=np.int32,  # the site where its current stage ends
    door=np.int32,  # the site where its last stage ends
    next_stage=np.int32,  # a row of the stages that `Handovers` keeps
    delay_per_h=np.float32,  # what waiting costs its customer
    expansion=np.float32,
    m3_per_kg=np.float32,  # 0 for goods that fill a truck by weight alone
    stop_draw=np.uint16,  # a random number, which sets the lengths of its stops
    absences=np.int8,  # visits that will find nobody in
    attempts=np.int8,
    stages_left=np.int8,
    was_late=bool,  # it has once reached its receiver after closing time
    moved=bool,  # it has left its shipper
    is_unit=bool,  # it cannot be cut in two
    expressway=bool,
)

# One load on one tour.
RIDE = _record(
    shipment=np.int64,
    weight_kg=float,
    shared_kg=np.float32,  # what else the tour was planned to carry
    load=np.int32,
    handler=np.int32,  # the depot or line that it left from
    pickup=np.int32,  # the stop where it is loaded, counted from the tour's start
    drop=np.int32,  # the stop where it is unloaded
    outcome=np.int8,
    moved=bool,
    expressway=bool,
)

# A visit to a site, and the leg that leads there. Nothing leads to a tour's first stop.
STOP = _record(
    # The leg.
    km=float,
    off_peak_h=float,
    load_kg=float,
    depart_h=float,  # from the stop before
    driving_h=float,
    arrive_h=float,
    battery_kwh=float,  # that the leg took
    # The visit.
    queue_h=float,  # waited for a dock
    service_h=float,  # when loading or unloading began
    done_h=float,
    moved_kg=float,  # loaded or unloaded
    stop_h=float,  # its length, but for the handling unless it `includes_handling`
    trip_share=np.float32,  # the leg's km over those between its sites; see `sample`
    rested_h=np.float32,  # on the tour, before arriving here
    layer=np.int32,  # of paths that the leg took; with the zones at its ends, this gives its links
    site=np.int32,
    pickups=np.int32,
    drops=np.int32,
    first_drop=np.int32,  # its drops follow each other among the tour's rides, except those at home
    includes_handling=bool,
    expressway=bool,
)

# A vehicle's journey from its depot and back, or one run of a scheduled service.
TOUR = _record(
    # Where its stops and rides lie.
    first_stop=np.int64,
    first_ride=np.int64,
    stops=np.int32,
    rides=np.int32,
    # Whose it is. A truck's tour has no service, and a service's run has nothing else.
    depot=np.int32,
    stage_type=np.int32,
    owner=np.int32,
    service=np.int32,
    # The plan.
    earliest_h=float,
    latest_h=float,  # a later start would miss a receiver's closing time
    due_h=float,  # when the first of its loads must have left
    planned_h=float,
    planned_driving_h=float,
    planned_km=float,
    planned_cost=float,
    peak_load_kg=float,
    peak_volume_m3=float,
    mean_load_kg=float,
    delay_per_h=float,  # what waiting costs its customers
    expansion=float,  # the mean of its loads'
    load_scale=float,  # see `sample`
    long_haul=bool,
    due=bool,  # waiting for the next dispatch would break the service promise
    meets_ban=bool,  # it stops where some vehicle type is banned
    family=np.int8,  # the size of vehicle that a kernel has drawn for it, or `NOBODY`
    best_type=np.int8,  # the vehicle type that its owner would get for it
    truck_types=(np.int8, MOST_RANKED),  # those that may drive it, best first, and then `NOBODY`
    # On the load board.
    offered_until_h=float,
    offer_list=np.int32,
    next_offer=np.int32,
    # Under way.
    id=np.int64,
    vehicle=np.int32,
    vehicle_type=np.int32,
    capacity_kg=float,
    start_h=float,
    end_h=float,  # NaN until it has ended
    now_h=float,  # its own clock, which runs ahead of SimPy's
    load_kg=float,
    aboard=np.int32,  # loads
    next_stop=np.int32,
    phase=np.int8,  # how far it has got toward the next stop; see `journey`
    leg_left_h=float,  # off-peak hours still to drive to it
    short_of_full_kwh=float,  # its battery, when it set out
    public_kwh=float,  # bought on the way
    # Its latest pause on a leg.
    pause=np.int8,
    paused_h=float,
    paused_km=float,
)

# A halt on a leg. `km` had been driven on the leg by then.
PAUSE = _record(tour=np.int64, leg=np.int64, reason=np.int64, start_h=float, end_h=float, km=float)

USED = _record(tours=np.int64, stops=np.int64, rides=np.int64)

LIMITS = _record(continuous_driving_h=float, break_h=float, driving_h=float, duty_h=float, rest_h=float)


class Outcome(IntEnum):
    """How a ride ended, or how far it has got."""

    ASSIGNED = 0  # not yet collected
    ON_BOARD = 1
    DELIVERED = 2
    HANDED_OVER = 3
    RETURNED = 4  # brought back to the depot for another day
    GIVEN_UP = 5


class Pause(IntEnum):
    """Why a truck halts on a leg."""

    BREAK = 0
    REST = 1
    CHARGING = 2
    CROSSING = 3  # on a ferry


class Rows(NamedTuple):
    """The store's arrays, as compiled code takes them. The one row of `used` says how much is filled."""

    tours: np.ndarray
    stops: np.ndarray
    rides: np.ndarray
    loads: np.ndarray
    used: np.ndarray


# Numba pastes these two into their callers, as code that counts no references may not return a view.


@numba.njit(inline="always")
def stops_of(rows: Rows, tour: Any) -> np.ndarray:
    return rows.stops[tour.first_stop : tour.first_stop + tour.stops]


@numba.njit(inline="always")
def rides_of(rows: Rows, tour: Any) -> np.ndarray:
    return rows.rides[tour.first_ride : tour.first_ride + tour.rides]


# Numbers of rows of loads. Millions wait at once, and a list would take ten times the memory.
Loads: TypeAlias = "array[int]"


def as_loads(rows: np.ndarray | None = None) -> Loads:
    """Return a queue of the loads in these rows, or an empty one."""
    if rows is None:
        return array("i")
    return array("i", rows.astype(np.intc, copy=False).tobytes())
