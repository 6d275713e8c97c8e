"""The tours under construction, and the edits that every stage of the router makes to them.

A tour is a linked list of stops that begins and ends at node 0, the depot. An edit rewires `next`
links and then calls `refresh`, which drives the tour and so has the last word on feasibility.
`conclude` then keeps the edit or undoes it.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from calibration.compiling import compiled, inlined, record_type

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

# Numba compiles a function once more for each plain integer constant it is passed, but not for these.
DEPOT: Any = np.int64(0)
NO_TOUR: Any = np.int64(0)

# An edit must gain this share of the length it replaces, so that rounding cannot send a search in circles.
LEAST_GAIN = 1e-10

# Rounds with more stops than this, such as those of parcel vans, get no second savings pass, and no ruin and
# recreate but at a higher effort. These would take half the router's time, and save about 1% of the distance.
LONG_ROUND = 60

NODE = record_type(
    [
        ("next", np.int64),
        ("previous", np.int64),
        ("tour", np.int64),
        ("position", np.int64),
        ("kept_next", np.int64),
        ("demand", np.float64),
        ("service", np.float64),
        ("opens", np.float64),
        ("closes", np.float64),
        ("load", np.float64),  # demand of the tour up to and including this stop
        ("leaves", np.float64),  # when the vehicle drives on
        ("latest", np.float64),  # last arrival that keeps the rest of the tour on time
        ("onward", np.float64),  # length of the leg to the next node
        ("skew", np.float64),  # distance added by driving from here back to the first stop, not forward
        ("pending", np.bool_),  # a leg here has changed since the local search last looked
    ],
    align=True,
)

TOUR = record_type(
    [
        ("first", np.int64),
        ("kept_first", np.int64),
        ("load", np.float64),
        ("length", np.float64),
        ("slack", np.float64),  # time between the return and the deadline
    ],
    align=True,
)


class Plan(NamedTuple):
    """A problem with its current tours.

    The depot's record serves both ends of every tour: `leaves` is the start and `latest` the
    deadline. Tours are numbered from 1, and one whose `first` is the depot is not in use.
    """

    distance: Floats
    duration: Floats
    capacity: float
    nodes: np.ndarray
    tours: np.ndarray


@inlined
def leg(plan: Plan, origin: int, destination: int) -> float:
    """Distance between nodes. From depot to depot it is zero, because an empty tour is not driven."""
    return 0.0 if origin == destination else plan.distance[origin, destination]


@inlined
def serve(plan: Plan, clock: float, origin: int, stop: int) -> float:
    """When a vehicle that leaves `origin` at `clock` is done at `stop`; infinite if it comes too late."""
    node = plan.nodes[stop]
    begins = max(clock + plan.duration[origin, stop], node.opens)
    return begins + node.service if begins <= node.closes else np.inf


@inlined
def in_time(plan: Plan, clock: float, origin: int, node: int) -> bool:
    """Whether a vehicle that leaves `origin` at `clock` can drive the tour of `node` from there on."""
    if origin == node:
        return True
    return clock < np.inf and clock + plan.duration[origin, node] <= plan.nodes[node].latest


@inlined
def link(plan: Plan, tour: int, origin: int, destination: int) -> None:
    """Make `destination` follow `origin`. The tour matters only if `origin` is the depot."""
    if origin == DEPOT:
        plan.tours[tour].first = destination
    else:
        plan.nodes[origin].next = destination


@inlined
def link_backward(plan: Plan, first: int, last: int) -> None:
    """Turn round the links inside a run of stops, leaving both its ends to the caller."""
    while last != first:
        node = plan.nodes[last]
        node.next = node.previous
        last = node.previous


@compiled
def refresh(plan: Plan, tour: int) -> bool:
    """Drive a tour along its links, record what holds at each stop, and say whether it is feasible."""
    nodes = plan.nodes
    record = plan.tours[tour]
    clock = nodes[DEPOT].leaves
    load = length = skew = 0.0
    position = 0
    previous = DEPOT
    stop = record.first
    if stop != DEPOT:
        length = plan.distance[DEPOT, stop]
    while stop != DEPOT:
        node = nodes[stop]
        position += 1
        load += node.demand
        clock = serve(plan, clock, previous, stop)
        if previous != DEPOT:
            skew += plan.distance[stop, previous] - nodes[previous].onward
        node.previous = previous
        node.tour = tour
        node.position = position
        node.load = load
        node.leaves = clock
        node.skew = skew
        node.onward = plan.distance[stop, node.next]
        length += node.onward
        previous = stop
        stop = node.next
    record.load = load
    record.length = length
    back = clock if previous == DEPOT else clock + plan.duration[previous, DEPOT]
    record.slack = nodes[DEPOT].latest - back

    latest = nodes[DEPOT].latest
    stop = previous
    while stop != DEPOT:
        node = nodes[stop]
        latest = min(node.closes, latest - plan.duration[stop, node.next] - node.service)
        if latest < node.opens:
            latest = -np.inf
        node.latest = latest
        stop = node.previous
    return load <= plan.capacity and in_time(plan, clock, previous, DEPOT)


@compiled
def keep(plan: Plan, tour: int) -> None:
    """Make the tour as it stands the one to return to, and mark its new legs for the local search."""
    stop = plan.tours[tour].kept_first = plan.tours[tour].first
    while stop != DEPOT:
        node = plan.nodes[stop]
        if node.kept_next != node.next:
            node.pending = plan.nodes[node.next].pending = True
        stop = node.kept_next = node.next


@compiled
def conclude(plan: Plan, tour: int, accepted: bool) -> None:
    """Keep the tour as it stands, or restore it as it was last kept."""
    if accepted:
        keep(plan, tour)
        return
    stop = plan.tours[tour].first = plan.tours[tour].kept_first
    while stop != DEPOT:
        node = plan.nodes[stop]
        stop = node.next = node.kept_next
    refresh(plan, tour)
