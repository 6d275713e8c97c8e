"""First tours by the savings method: join tours end to end, the largest saving first."""

import numpy as np

from sim.routing.neighbours import nearest
from sim.routing.plan import (
    DEPOT,
    Floats,
    Ints,
    Plan,
    allocating,
    compiled,
    in_time,
    link,
    link_backward,
    settle,
)


@allocating
def join_tours(plan: Plan, stops: Ints, near: Ints) -> None:
    """Join the tours of `stops` until no two near ends can be joined without adding distance."""
    ends = np.empty(len(stops), np.int64)
    # Near stops may all lie inside tours by the end of a round, so the next looks among the ends alone.
    while _join_round(plan, stops, near):
        count = 0
        for stop in stops:
            if _is_end(plan, stop):
                ends[count] = stop
                count += 1
        stops = ends[:count]
        near = nearest(plan, stops, near.shape[1])


@allocating
def _join_round(plan: Plan, stops: Ints, near: Ints) -> bool:
    origins = np.empty(len(stops) * near.shape[1], np.int64)
    destinations = np.empty(len(origins), np.int64)
    savings = np.empty(len(origins), np.float64)
    count = 0
    for stop in stops:
        for rank in range(near.shape[1]):
            other = near[stop, rank]
            saving = _saving(plan, stop, other)
            if saving >= 0 and _may_share(plan, stop, other):
                origins[count], destinations[count], savings[count] = stop, other, saving
                count += 1
    joined = False
    for pair in _largest_first(savings[:count]):
        origin, destination = origins[pair], destinations[pair]
        if _is_end(plan, origin) and _is_end(plan, destination) and _may_share(plan, origin, destination):
            joined |= _join(plan, origin, destination) or _join(plan, destination, origin)
    return joined


@compiled
def _is_end(plan: Plan, stop: int) -> bool:
    return plan.nodes[stop].next == DEPOT or plan.nodes[stop].previous == DEPOT


@compiled
def _may_share(plan: Plan, stop: int, other: int) -> bool:
    one, two = plan.nodes[stop].tour, plan.nodes[other].tour
    return one != two and plan.tours[one].load + plan.tours[two].load <= plan.capacity


@compiled
def _saving(plan: Plan, origin: int, destination: int) -> float:
    distance = plan.distance
    return distance[origin, DEPOT] + distance[DEPOT, destination] - distance[origin, destination]


@compiled
def _join(plan: Plan, origin: int, destination: int) -> bool:
    """Drive from one tour's end to another's, turning either tour round if it points the wrong way."""
    tour, other = plan.nodes[origin].tour, plan.nodes[destination].tour
    front, back = plan.tours[tour], plan.tours[other]
    turn_front, turn_back = front.last != origin, back.first != destination
    if not (turn_front or turn_back or in_time(plan, plan.nodes[origin].leaves, origin, destination)):
        return False
    if turn_front:
        link_backward(plan, front.first, front.last)
        front.first = front.last
    if turn_back:
        link_backward(plan, back.first, back.last)
        plan.nodes[back.first].next = DEPOT
    link(plan, tour, origin, destination)
    back.first = DEPOT
    return settle(plan, tour, other, (front.length + back.length) * (1 + 1e-12))


@allocating
def _largest_first(values: Floats) -> Ints:
    """Order non-negative values by a stable radix sort on their bits, which rise as the values do."""
    bits = values.view(np.int64)
    order, spare = np.empty(len(bits), np.int64), np.empty(len(bits), np.int64)
    for index in range(len(bits)):
        order[index] = index
    slots = np.empty(256, np.int64)
    for shift in range(31, 63, 8):
        slots[:] = 0
        for value in bits:
            slots[value >> shift & 255] += 1
        taken = 0
        for digit in range(255, -1, -1):
            slots[digit], taken = taken, taken + slots[digit]
        for index in order:
            digit = bits[index] >> shift & 255
            spare[slots[digit]] = index
            slots[digit] += 1
        order, spare = spare, order
    return order
