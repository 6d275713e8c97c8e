"""Ruin and recreate: take short runs out of neighbouring tours, and put each stop back where it adds least.

This shifts load between tours that are too full for any single edit of the local search. Most trials
fail, so a trial updates only the links it changes and each tour's load and slack. Only time windows
make it drive whole tours as it goes.
"""

from typing import NamedTuple

import numpy as np

from calibration.compiling import allocating, compiled, inlined, record_type
from sim.routing.plan import (
    DEPOT,
    LEAST_GAIN,
    LONG_ROUND,
    NO_TOUR,
    Ints,
    Plan,
    conclude,
    in_time,
    leg,
    link,
    refresh,
    serve,
)

TRIALS_PER_STOP = 2
MOST_RUNS = 3
LONGEST_RUN = 5
# With windows a trial costs about twice as much for tours of this many stops, so it is tried half as often.
DOUBLING_STOPS = 8
# Heat is the mean distance that a trial may add, as a share of the mean distance to a stop's fifth nearest.
FIRST_HEAT = 0.5
LAST_HEAT = 0.02
SPACING_RANK = 4
FINE_SIDES = 2**20

REMOVAL = record_type(
    [("stop", np.int64), ("tour", np.int64), ("previous", np.int64), ("new_tour", np.int64)]
)

# Added distance, tour, and the node after which to insert.
Place = tuple[float, int, int]


class Workspace(NamedTuple):
    """What all trials share, so that none of them allocates."""

    removals: np.ndarray
    queue: Ints  # indices into `removals`, in the order of reinsertion
    touched: Ints
    dice: Ints
    windows: bool  # whether any stop's window can bind


@allocating
def rebuild(plan: Plan, stops: Ints, near: Ints) -> None:
    """Ruin and recreate around each of `stops` in turn, keeping every result that is shorter."""
    work, trials = _prepare(plan, stops)
    if len(stops) > LONG_ROUND * _count_tours(plan, stops):
        return
    for trial in range(trials):
        _try(plan, work, near, stops[trial % len(stops)], 0.0)


@allocating
def anneal(plan: Plan, stops: Ints, near: Ints, effort: int) -> None:
    """Make `effort` times as many trials, at first keeping some longer results too (simulated annealing)."""
    work, trials = _prepare(plan, stops)
    trials = max(trials, 1) * effort
    spacing = 0.0
    for stop in stops:
        spacing += plan.distance[stop, near[stop, min(SPACING_RANK, near.shape[1] - 1)]] / len(stops)
    heat = FIRST_HEAT * spacing
    cooling = (LAST_HEAT / FIRST_HEAT) ** (1 / trials)
    for trial in range(trials if spacing < np.inf else 0):
        allowance = -heat * np.log((1 + _roll(work, FINE_SIDES)) / FINE_SIDES)
        _try(plan, work, near, stops[trial % len(stops)], allowance)
        heat *= cooling


@allocating
def _prepare(plan: Plan, stops: Ints) -> tuple[Workspace, int]:
    """A workspace, and the number of trials at effort 1."""
    depot = plan.nodes[DEPOT]
    windows = False
    for stop in stops:
        node = plan.nodes[stop]
        windows |= node.opens > depot.leaves or node.closes < depot.latest
    trials = TRIALS_PER_STOP * len(stops)
    if windows:
        trials = trials * DOUBLING_STOPS // (DOUBLING_STOPS + len(stops) // _count_tours(plan, stops))

    most = MOST_RUNS * LONGEST_RUN
    queue = np.empty(most, np.int64)
    touched = np.empty(2 * most, np.int64)
    dice = np.empty(1, np.int64)
    dice[0] = 1
    return Workspace(np.empty(most, REMOVAL), queue, touched, dice, windows), trials


@compiled
def _count_tours(plan: Plan, stops: Ints) -> int:
    tours = 0
    for stop in stops:
        tours += plan.nodes[stop].next == DEPOT
    return tours


@compiled
def _try(plan: Plan, work: Workspace, near: Ints, centre: int, allowance: float) -> None:
    """One trial, kept if it adds less distance than `allowance`."""
    count, freed = _ruin(plan, work, near, centre)
    removals = work.removals[:count]
    if work.windows:
        _refresh_touched(plan, work, removals)
    _line_up(plan, work, removals)
    placed = _recreate(plan, work, near, removals, freed * (1 - LEAST_GAIN) + allowance)
    if placed == count:
        touched, feasible = _refresh_touched(plan, work, removals)
        for tour in work.touched[:touched]:
            conclude(plan, tour, feasible)
        return

    for index in range(placed):
        _remove(plan, removals[work.queue[index]].stop)
    for index in range(count - 1, -1, -1):
        _insert(plan, removals[index].stop, removals[index].tour, removals[index].previous)
    if work.windows:
        _refresh_touched(plan, work, removals)


@inlined
def _ruin(plan: Plan, work: Workspace, near: Ints, centre: int) -> tuple[int, float]:
    """Remove one run each from the tours nearest to `centre`; return the stops taken and distance freed."""
    nodes = plan.nodes
    count = 0
    freed = 0.0
    runs = 2 + _roll(work, MOST_RUNS - 1)
    for rank in range(-1, near.shape[1]):
        stop = centre if rank < 0 else near[centre, rank]
        tour = nodes[stop].tour
        intact = tour != NO_TOUR
        for index in range(count):
            intact &= work.removals[index].tour != tour
        if not intact:
            continue
        length = 1 + _roll(work, LONGEST_RUN)
        for _ in range(_roll(work, length)):
            if nodes[stop].previous != DEPOT:
                stop = nodes[stop].previous
        while length and stop != DEPOT:
            removal = work.removals[count]
            removal.stop = stop
            removal.previous = nodes[stop].previous
            removal.tour = removal.new_tour = tour
            freed += _remove(plan, stop)
            stop = nodes[stop].next
            count += 1
            length -= 1
        runs -= 1
        if not runs:
            break
    return count, freed


@inlined
def _line_up(plan: Plan, work: Workspace, removals: np.ndarray) -> None:
    """Queue the removed stops by one of three rules: at random, heaviest first or farthest first."""
    queue = work.queue
    rule = _roll(work, 3)
    for index in range(len(removals)):
        other = _roll(work, index + 1)
        queue[index] = queue[other]
        queue[other] = index
    if rule == 0:
        return
    for index in range(1, len(removals)):
        for slot in range(index, 0, -1):
            ahead = removals[queue[slot - 1]].stop
            behind = removals[queue[slot]].stop
            heavier = plan.nodes[behind].demand > plan.nodes[ahead].demand
            farther = plan.distance[DEPOT, behind] > plan.distance[DEPOT, ahead]
            if not (heavier if rule == 1 else farther):
                break
            queue[slot - 1], queue[slot] = queue[slot], queue[slot - 1]


@inlined
def _recreate(plan: Plan, work: Workspace, near: Ints, removals: np.ndarray, budget: float) -> int:
    """Insert the queued stops while they add less distance than `budget`, and count those placed."""
    for index in range(len(removals)):
        removal = removals[work.queue[index]]
        added, tour, origin = _best_place(plan, near, removals, removal.stop, work.windows)
        if not added < budget:
            return index
        budget -= added
        removal.new_tour = _unused_tour(plan, removal.stop) if tour == NO_TOUR else tour
        _insert(plan, removal.stop, removal.new_tour, origin)
        if work.windows:
            refresh(plan, removal.new_tour)
    return len(removals)


@inlined
def _best_place(plan: Plan, near: Ints, removals: np.ndarray, stop: int, windows: bool) -> Place:
    """Choose among a new tour, both sides of each near stop, and the gaps that the ruin left."""
    nodes = plan.nodes
    tours = plan.tours
    best = (plan.distance[DEPOT, stop] + plan.distance[stop, DEPOT], NO_TOUR, DEPOT)
    room = plan.capacity - nodes[stop].demand
    for rank in range(near.shape[1]):
        other = near[stop, rank]
        node = nodes[other]
        if node.tour != NO_TOUR and tours[node.tour].load <= room:
            best = _better(plan, best, stop, node.tour, other, node.next, windows)
            best = _better(plan, best, stop, node.tour, node.previous, other, windows)
    tour = NO_TOUR
    for removal in removals:
        if removal.tour != tour:
            tour = removal.tour
            origin = removal.previous
            if tours[tour].first != DEPOT and tours[tour].load <= room:
                best = _better(plan, best, stop, tour, origin, _following(plan, tour, origin), windows)
    return best


@inlined
def _better(
    plan: Plan, best: Place, stop: int, tour: int, origin: int, destination: int, windows: bool
) -> Place:
    distance = plan.distance
    added = distance[origin, stop] + distance[stop, destination] - distance[origin, destination]
    if added > best[0] or (added == best[0] and best[1] != NO_TOUR):
        return best
    if windows:
        fits = in_time(plan, serve(plan, plan.nodes[origin].leaves, origin, stop), stop, destination)
    else:
        fits = _delay(plan, origin, stop, destination) <= plan.tours[tour].slack
    return (added, tour, origin) if fits else best


@inlined
def _remove(plan: Plan, stop: int) -> float:
    node = plan.nodes[stop]
    record = plan.tours[node.tour]
    origin = node.previous
    destination = node.next
    _link_both_ways(plan, node.tour, origin, destination)
    record.load -= node.demand
    record.slack += _delay(plan, origin, stop, destination)
    node.tour = NO_TOUR
    return plan.distance[origin, stop] + plan.distance[stop, destination] - leg(plan, origin, destination)


@inlined
def _insert(plan: Plan, stop: int, tour: int, origin: int) -> None:
    node = plan.nodes[stop]
    record = plan.tours[tour]
    destination = _following(plan, tour, origin)
    if record.first == DEPOT:
        record.load = 0.0
        record.slack = plan.nodes[DEPOT].latest - plan.nodes[DEPOT].leaves
    _link_both_ways(plan, tour, origin, stop)
    _link_both_ways(plan, tour, stop, destination)
    record.load += node.demand
    record.slack -= _delay(plan, origin, stop, destination)
    node.tour = tour


@inlined
def _delay(plan: Plan, origin: int, stop: int, destination: int) -> float:
    direct = 0.0 if origin == destination else plan.duration[origin, destination]
    return plan.duration[origin, stop] + plan.nodes[stop].service + plan.duration[stop, destination] - direct


@inlined
def _link_both_ways(plan: Plan, tour: int, origin: int, destination: int) -> None:
    link(plan, tour, origin, destination)
    if destination != DEPOT:
        plan.nodes[destination].previous = origin


@inlined
def _following(plan: Plan, tour: int, node: int) -> int:
    return plan.tours[tour].first if node == DEPOT else plan.nodes[node].next


@inlined
def _unused_tour(plan: Plan, tour: int) -> int:
    """Search on from `tour`. There are as many tours as stops, so one is free while a stop is out."""
    while plan.tours[tour].first != DEPOT:
        tour = tour % (len(plan.tours) - 1) + 1
    return tour


@compiled
def _refresh_touched(plan: Plan, work: Workspace, removals: np.ndarray) -> tuple[int, bool]:
    """Refresh and list each tour that lost or gained a stop; return their number and if all are feasible."""
    count = 0
    feasible = True
    for removal in removals:
        for tour in (removal.tour, removal.new_tour):
            listed = False
            for index in range(count):
                listed |= work.touched[index] == tour
            if not listed:
                feasible &= refresh(plan, tour)
                work.touched[count] = tour
                count += 1
    return count, feasible


@inlined
def _roll(work: Workspace, sides: int) -> int:
    """Draw from 0 to `sides` - 1. Every call of the router sees the same linear congruential sequence."""
    work.dice[0] = (work.dice[0] * 1664525 + 1013904223) & 0xFFFFFFFF
    return work.dice[0] * sides >> 32
