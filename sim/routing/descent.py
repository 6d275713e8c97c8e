"""Local search: make the first edit found that shortens the tours, until none does.

Every edit puts a stop next to one of its nearest stops. Its effect on distance is known in constant
time, as is its feasibility between two tours; `_settle` confirms both before the edit is kept.
"""

import numpy as np

from calibration.compiling import compiled, inlined
from sim.routing.plan import (
    DEPOT,
    LEAST_GAIN,
    Ints,
    Plan,
    conclude,
    in_time,
    leg,
    link,
    link_backward,
    refresh,
    serve,
)

PARTNERS = 10
LONGEST_RUN = 3


@compiled
def descend(plan: Plan, stops: Ints, near: Ints) -> None:
    """Improve the tours of `stops`, looking only at stops whose legs have changed."""
    improved = True
    while improved:
        improved = False
        for stop in stops:
            if not plan.nodes[stop].pending:
                continue
            plan.nodes[stop].pending = False
            for rank in range(min(PARTNERS, near.shape[1])):
                if _improve(plan, stop, near[stop, rank]):
                    plan.nodes[stop].pending = improved = True


@inlined
def _improve(plan: Plan, stop: int, other: int) -> bool:
    one = plan.nodes[stop]
    two = plan.nodes[other]
    if one.tour != two.tour:
        if _trade_tails(plan, stop, other) or _trade_tails(plan, other, stop):
            return True
        if _swap(plan, stop, other) or _swap(plan, stop, two.next) or _swap(plan, stop, two.previous):
            return True
    else:
        early, late = (stop, other) if one.position < two.position else (other, stop)
        if _reverse(plan, plan.nodes[early].next, late) or _reverse(plan, early, plan.nodes[late].previous):
            return True
    return _move_run(plan, stop, other)


@compiled
def _settle(plan: Plan, tour: int, other: int) -> bool:
    """Keep an edit of one or two tours if it leaves them feasible and shorter; otherwise undo it."""
    one = plan.tours[tour]
    two = plan.tours[other]
    longest = (one.length + two.length) * (1 - LEAST_GAIN)
    feasible = refresh(plan, tour) and (other == tour or refresh(plan, other))
    accepted = feasible and one.length + two.length < longest
    conclude(plan, tour, accepted)
    if other != tour:
        conclude(plan, other, accepted)
    return accepted


@compiled
def _drive(plan: Plan, clock: float, origin: int, head: int, tail: int) -> float:
    """Like `serve`, for the stops of one tour from `head` to `tail`, in whichever direction that is."""
    turned = plan.nodes[head].position > plan.nodes[tail].position
    clock = serve(plan, clock, origin, head)
    stop = head
    while stop != tail and clock < np.inf:
        following = plan.nodes[stop].previous if turned else plan.nodes[stop].next
        clock = serve(plan, clock, stop, following)
        stop = following
    return clock


@inlined
def _reverse(plan: Plan, first: int, last: int) -> bool:
    """Drive a stretch of a tour the other way (2-opt)."""
    head = plan.nodes[first]
    tail = plan.nodes[last]
    before = head.previous
    after = tail.next
    distance = plan.distance
    added = distance[before, last] + distance[first, after] + (tail.skew - head.skew)
    if first == last or added >= distance[before, first] + tail.onward:
        return False
    if not in_time(plan, _drive(plan, plan.nodes[before].leaves, before, last, first), first, after):
        return False
    link_backward(plan, first, last)
    link(plan, head.tour, before, last)
    head.next = after
    return _settle(plan, head.tour, head.tour)


@inlined
def _trade_tails(plan: Plan, origin: int, destination: int) -> bool:
    """Drive from one tour into another, whose start takes over the rest of the first (2-opt*)."""
    one = plan.nodes[origin]
    two = plan.nodes[destination]
    before = two.previous
    after = one.next
    load = one.load
    other_load = plan.nodes[before].load
    if (
        load + plan.tours[two.tour].load - other_load > plan.capacity
        or other_load + plan.tours[one.tour].load - load > plan.capacity
        or plan.distance[origin, destination] + leg(plan, before, after)
        >= one.onward + plan.distance[before, destination]
        or not in_time(plan, one.leaves, origin, destination)
        or not in_time(plan, plan.nodes[before].leaves, before, after)
    ):
        return False
    one.next = destination
    link(plan, two.tour, before, after)
    return _settle(plan, one.tour, two.tour)


@inlined
def _swap(plan: Plan, stop: int, other: int) -> bool:
    """Let two stops of different tours take each other's place."""
    one = plan.nodes[stop]
    two = plan.nodes[other]
    shift = two.demand - one.demand
    if (
        other == DEPOT
        or max(plan.tours[one.tour].load + shift, plan.tours[two.tour].load - shift) > plan.capacity
        or _cost_in_place(plan, stop, other) + _cost_in_place(plan, other, stop) >= 0
        or not _fits_in_place(plan, stop, other)
        or not _fits_in_place(plan, other, stop)
    ):
        return False
    link(plan, one.tour, one.previous, other)
    link(plan, two.tour, two.previous, stop)
    one.next, two.next = two.next, one.next
    return _settle(plan, one.tour, two.tour)


@inlined
def _cost_in_place(plan: Plan, stop: int, replaced: int) -> float:
    node = plan.nodes[replaced]
    distance = plan.distance
    removed = distance[node.previous, replaced] + node.onward
    return distance[node.previous, stop] + distance[stop, node.next] - removed


@inlined
def _fits_in_place(plan: Plan, stop: int, replaced: int) -> bool:
    node = plan.nodes[replaced]
    clock = serve(plan, plan.nodes[node.previous].leaves, node.previous, stop)
    return in_time(plan, clock, stop, node.next)


@inlined
def _move_run(plan: Plan, stop: int, other: int) -> bool:
    """Move a short run that begins or ends with `stop` to either side of `other` (or-opt)."""
    nodes = plan.nodes
    distance = plan.distance
    target = nodes[other]
    room = np.inf if target.tour == nodes[stop].tour else plan.capacity - plan.tours[target.tour].load
    for forward in (True, False):
        far = stop
        load = 0.0
        for _ in range(LONGEST_RUN):
            load += nodes[far].demand
            if far in (DEPOT, other) or load > room:
                break
            first, last = (stop, far) if forward else (far, stop)
            before = nodes[first].previous
            after = nodes[last].next
            freed = distance[before, first] + nodes[last].onward - leg(plan, before, after)
            skew = nodes[last].skew - nodes[first].skew
            for behind in (True, False):
                if behind:
                    origin = other
                    head = stop
                    tail = far
                    destination = target.next
                else:
                    origin = target.previous
                    head = far
                    tail = stop
                    destination = other
                added = distance[origin, head] + distance[tail, destination] - distance[origin, destination]
                added += 0.0 if head == first else skew
                elsewhere = origin != last and destination != first
                if added < freed and elsewhere and _place_run(plan, head, tail, origin, destination):
                    return True
            far = after if forward else before
    return False


@compiled
def _place_run(plan: Plan, head: int, tail: int, origin: int, destination: int) -> bool:
    """Drive a run from `head` to `tail` between two successive nodes, if time allows."""
    nodes = plan.nodes
    turned = nodes[head].position > nodes[tail].position
    first, last = (tail, head) if turned else (head, tail)
    before = nodes[first].previous
    after = nodes[last].next
    tour = nodes[head].tour
    other = nodes[max(origin, destination)].tour
    if tour == other and nodes[origin].position > nodes[last].position:
        clock = _drive(plan, nodes[before].leaves, before, after, origin)
    else:
        clock = nodes[origin].leaves
    clock = _drive(plan, clock, origin, head, tail)
    if tour == other and nodes[origin].position < nodes[first].position:
        fits = in_time(plan, _drive(plan, clock, tail, destination, before), before, after)
    else:
        fits = in_time(plan, clock, tail, destination)
    if not fits:
        return False
    if turned:
        link_backward(plan, first, last)
    link(plan, tour, before, after)
    link(plan, other, origin, head)
    nodes[tail].next = destination
    return _settle(plan, tour, other)
