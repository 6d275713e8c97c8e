"""The things that move: loads, and the tours that carry them.

A big region moves millions of loads a day, so these are rows of record arrays, which compiled code works on.
"""

from array import array
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import IntEnum
from math import nan
from typing import Protocol, TypeAlias

import numpy as np

from agents.state.compiling import record_type


def _record(**fields: type) -> np.dtype:
    return record_type(list(fields.items()), align=True)


# A shipment, or a piece of one that was too big for a vehicle.
LOAD = _record(
    shipment=np.int64,  # 0 in a row that is free
    weight_kg=float,
    ready_h=float,
    at=np.int32,  # site
    to=np.int32,  # the site where its current stage ends
    door=np.int32,  # the site where its last stage ends
    next_stage=np.int32,  # a row of `World.stages`
    delay_per_h=np.float32,  # what waiting costs its customer
    expansion=np.float32,
    luck=np.uint16,  # a random number, for the lengths of its stops
    absences=np.int8,  # visits that will find nobody in
    attempts=np.int8,
    stages_left=np.int8,
    was_late=bool,  # it has once reached its receiver after closing time
    moved=bool,  # it has left its shipper
    expressway=bool,
)

# One load on one tour. Its stops are counted from the tour's start.
RIDE = _record(
    shipment=np.int64,
    weight_kg=float,
    shared_kg=np.float32,  # what else the tour was planned to carry
    load=np.int32,
    handler=np.int32,  # the depot or line that it left from
    pickup=np.int32,
    drop=np.int32,
    outcome=np.int8,
    moved=bool,
    expressway=bool,
)

# A visit to a site, and the leg that leads there.
STOP = _record(
    km=float,
    off_peak_h=float,
    load_kg=float,
    depart_h=float,  # from the stop before
    driving_h=float,
    arrive_h=float,
    queue_h=float,  # waited for a dock
    service_h=float,  # when loading or unloading began
    done_h=float,
    moved_kg=float,
    stop_h=float,  # its length, but for the handling
    trip_share=np.float32,  # its km over those between its sites, which a sample may have thinned
    rested_h=np.float32,  # on the tour, before arriving here
    site=np.int32,
    pickups=np.int32,
    drops=np.int32,
    first_drop=np.int32,  # its drops follow each other among the tour's rides, except those at home
    expressway=bool,
)

# Where a tour's rows lie, what was planned, and how far it has got.
TOUR = _record(
    now_h=float,
    load_kg=float,
    peak_load_kg=float,
    km=float,
    hours=float,
    driving_h=float,
    mean_load_kg=float,
    cost=float,
    saving=float,  # expected from waiting for the next dispatch
    waiting_cost=float,
    delay_per_h=float,
    due_h=float,  # when the first of its loads must have left
    latest_h=float,  # a later start would miss a receiver's closing time
    expansion=float,
    crowd=float,  # in a sample, its loads stand for so many times their weight on one real truck
    offered_until_h=float,  # on the load board
    barred=np.int64,  # one bit for each vehicle type that may not go where it stops
    first_stop=np.int64,
    first_ride=np.int64,
    next_offer=np.int32,
    offer_list=np.int32,
    stops=np.int32,
    rides=np.int32,
    next_stop=np.int32,
    aboard=np.int32,
    at_dock=bool,
    long_haul=bool,
)

LIMITS = _record(continuous_driving_h=float, break_h=float, driving_h=float, duty_h=float, rest_h=float)

# A vehicle and its one driver.
VEHICLE = _record(
    free_h=float,  # when it came back from its last tour
    duty_ends_h=float,
    driven_h=float,
    stint_h=float,
    rested_h=float,  # on its current tour
    range_km=float,
    range_left_km=float,
    charging_h=float,
    vehicle_type=np.int8,
    use=np.int8,  # which row of the limits holds for it
)

DOOR = -1  # as the site where a stage ends: the load's own


class Outcome(IntEnum):
    ASSIGNED = 0  # not yet collected
    ON_BOARD = 1
    DELIVERED = 2
    HANDED_OVER = 3
    RETURNED = 4  # brought back to the depot for another day
    GIVEN_UP = 5


@dataclass(slots=True, eq=False)
class Tour:
    """A vehicle's journey from its depot and back, or one run of a scheduled service."""

    row: int  # in `Store.tours`
    earliest_h: float
    latest_h: float = 0.0
    planned_h: float = 0.0
    planned_driving_h: float = 0.0
    barred: int = 0
    due: bool = False  # whether waiting for the next dispatch would break the service promise
    size: int = -1  # the vehicle type that its owner would get for it
    ranking: int = 0  # the types that may drive it, best first, as digits of base 64 that are each 1 higher
    handler: int = -1
    stage_type: int = -1
    owner: int = -1
    service: int = -1
    id: int = 0
    vehicle_id: int = 0
    vehicle_type: int = -1
    capacity_kg: float = 0.0
    start_h: float = nan
    end_h: float = nan
    step: int = -1  # why it last stopped
    seeks_loads: bool = False  # whether it pauses before the way home
    waits_until_h: float = nan  # for a return load


# Rows of `Store.loads`. Millions wait at once, and a list would take ten times the memory.
Loads: TypeAlias = "array[int]"


def as_loads(rows: Iterable[int] = ()) -> Loads:
    return array("i", rows.astype(np.intc, copy=False).tobytes() if isinstance(rows, np.ndarray) else rows)


class Handler(Protocol):
    """A depot or a scheduled service: something that takes loads and moves them on."""

    waiting: Loads

    @property
    def handling_h(self) -> float:
        """From being dropped there to being ready to leave."""

    def accept(self, loads: Loads, ready_h: Sequence[float], weight_kg: Sequence[float]) -> None:
        """Take loads, in order of readiness. They may become ready later."""


Chain = tuple[tuple[int, int], ...]  # each stage's handler, and the site where it ends
