"""Tell the loads that were ordered after the last day from the run's own, in compiled code.

Shipments are numbered in the order in which they were placed, so all from `first_follow_on` on are such.
"""

import numpy as np

from calibration.compiling import cached, cached_in_place
from sim.events.state.records import NOBODY, Loads, Outcome, Rows, rides_of


@cached_in_place
def are_direct_from(loads: np.ndarray, queue: Loads, first_follow_on: int) -> bool:
    """Say whether every load in a queue is a follow-on, and has no stage but the present one."""
    for place in range(len(queue)):
        load = loads[queue[place]]
        if load.shipment < first_follow_on or load.moved or load.stages_left:
            return False
    return True


@cached
def follow_on_tours(
    rows: Rows, tours: np.ndarray, first_follow_on: int, but_for_types: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return whether each tour was a truck's with only follow-ons, and the loads of those that arrived."""
    is_follow_on = np.zeros(len(tours), np.bool_)
    arrived = np.empty(rows.used[0].rides, np.int64)
    count = 0
    for number in range(len(tours)):
        tour = rows.tours[tours[number]]
        if tour.service != NOBODY or not tour.rides or but_for_types[tour.vehicle_type]:
            continue
        rides = rides_of(rows, tour)
        is_follow_on[number] = True
        for ride in rides:
            is_follow_on[number] &= ride.shipment >= first_follow_on
        if is_follow_on[number]:
            for ride in rides:
                arrived[count] = ride.load
                count += ride.outcome in (Outcome.DELIVERED.value, Outcome.GIVEN_UP.value)
    return is_follow_on, arrived[:count]
