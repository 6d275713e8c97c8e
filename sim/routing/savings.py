"""First tours by the savings method: join tours end to end, the largest saving first.

While tours are joined they are chains with no direction. Each end of a chain has a summary of the
drive from there to the other end, so that a join is tested and made in constant time, whichever chain
it turns round.
"""

import numpy as np

from calibration.compiling import allocating, compiled, inlined, record_type
from sim.routing.neighbours import nearest
from sim.routing.plan import DEPOT, LONG_ROUND, Floats, Ints, Plan, keep, refresh

DRIVE = record_type(
    [
        ("left", np.int64),  # the two neighbours in the chain, in no particular order
        ("right", np.int64),
        ("far", np.int64),  # the other end; the depot once this stop lies inside a chain
        ("load", np.float64),
        ("length", np.float64),  # from end to end
        ("span", np.float64),  # driving and service from end to end, without waiting
        ("ready", np.float64),  # the far end cannot be left before this
        ("latest", np.float64),  # last arrival at this end that meets every window
        ("cost", np.float64),  # length from depot to depot; infinite if not in time
    ]
)

# Each variant weighs the joining leg and the load in the order of joins. The first prefers short legs and
# pairs heavy stops early, while they still find a partner. The second is the textbook saving.
VARIANTS = ((1.4, 0.3), (1.0, 0.0))

# A join that saves nothing still saves a vehicle, and must not be lost to rounding.
ROUNDING = 1e-12
FEW_VALUES = 64


@allocating
def join_tours(plan: Plan, stops: Ints, near: Ints) -> None:
    """Replace the lone tours of `stops` with the shortest result of the savings method's variants."""
    best = np.empty(0, DRIVE)
    shortest = np.inf
    for leg_weight, load_weight in VARIANTS:
        drives = _chain(plan, stops, near, leg_weight, load_weight)
        length = 0.0
        tours = 0
        for stop in stops:
            far = drives[stop].far
            if stop <= far:
                tours += 1
                length += min(drives[stop].cost, drives[far].cost)
        if length <= shortest or not len(best):
            best = drives
            shortest = length
        if len(stops) > LONG_ROUND * tours:
            break
    for stop in stops:
        plan.tours[stop].first = plan.tours[stop].kept_first = DEPOT
    for stop in stops:
        far = best[stop].far
        if stop <= far:
            _make_tour(plan, best, stop if best[stop].cost <= best[far].cost else far)


@allocating
def _chain(plan: Plan, stops: Ints, near: Ints, leg_weight: float, load_weight: float) -> np.ndarray:
    """Join `stops` until no two near ends can be joined without adding distance."""
    drives = np.empty(len(plan.nodes), DRIVE)
    for stop in stops:
        node = plan.nodes[stop]
        drive = drives[stop]
        drive.left = drive.right = DEPOT
        drive.far, drive.load, drive.length, drive.cost = stop, node.demand, 0.0, plan.tours[stop].length
        drive.span = node.service
        drive.ready = node.opens + node.service
        drive.latest = node.closes
    ends = stops
    spare = np.empty(len(stops), np.int64)
    # Near stops may all lie inside chains by the end of a round, so the next looks among the ends alone.
    while _join_round(plan, drives, ends, near, leg_weight, load_weight):
        count = 0
        for stop in ends:
            if drives[stop].far != DEPOT:
                spare[count] = stop
                count += 1
        ends = spare[:count]
        near = nearest(plan, ends, near.shape[1])
    return drives


@allocating
def _join_round(
    plan: Plan, drives: np.ndarray, ends: Ints, near: Ints, leg_weight: float, load_weight: float
) -> bool:
    origins = np.empty(len(ends) * near.shape[1], np.int64)
    destinations = np.empty(len(origins), np.int64)
    savings = np.empty(len(origins), np.float64)
    distance = plan.distance
    count = 0
    least = 0.0
    for stop in ends:
        for rank in range(near.shape[1]):
            other = near[stop, rank]
            if _may_join(plan, drives, stop, other):
                load = drives[stop].load + drives[other].load
                bonus = load_weight * load / plan.capacity if load else 0.0
                spared = distance[stop, DEPOT] + distance[DEPOT, other]
                saving = spared * (1 + bonus) - leg_weight * distance[stop, other]
                origins[count] = stop
                destinations[count] = other
                savings[count] = saving
                least = min(least, saving)
                count += 1
    for pair in range(count):
        savings[pair] -= least
    joined = False
    for pair in _largest_first(savings[:count]):
        stop = origins[pair]
        other = destinations[pair]
        if _may_join(plan, drives, stop, other) and _join(plan, drives, stop, other):
            joined = True
    return joined


@inlined
def _may_join(plan: Plan, drives: np.ndarray, stop: int, other: int) -> bool:
    one = drives[stop]
    two = drives[other]
    both_ends = (one.far != DEPOT) & (two.far != DEPOT)
    return both_ends & (one.far != other) & (one.load + two.load <= plan.capacity)


@compiled
def _join(plan: Plan, drives: np.ndarray, stop: int, other: int) -> bool:
    """Join two chains at the given ends, if the result is in time and no longer in either direction."""
    head = drives[stop].far
    tail = drives[other].far
    forward = _through(plan, drives, stop, other)
    backward = _through(plan, drives, other, stop)
    apart = min(drives[stop].cost, drives[head].cost) + min(drives[other].cost, drives[tail].cost)
    if not min(forward[0], backward[0]) <= apart * (1 + ROUNDING):
        return False
    load = drives[stop].load + drives[other].load
    for end, partner in ((stop, other), (other, stop)):
        drive = drives[end]
        drive.left, drive.right, drive.far = partner, drive.left, DEPOT
    for end, far, summary in ((head, tail, forward), (tail, head, backward)):
        drive = drives[end]
        drive.far = far
        drive.load = load
        drive.cost, drive.length, drive.span, drive.ready, drive.latest = summary
    return True


@compiled
def _through(
    plan: Plan, drives: np.ndarray, origin: int, destination: int
) -> tuple[float, float, float, float, float]:
    """Cost, length, span, ready and latest of the chain that ends at `origin` followed by another."""
    head = drives[origin].far
    tail = drives[destination].far
    one = drives[head]
    two = drives[destination]
    depot = plan.nodes[DEPOT]
    travel = plan.duration[origin, destination]
    length = one.length + plan.distance[origin, destination] + two.length
    span = one.span + travel + two.span
    ready = max(one.ready + travel + two.span, two.ready)
    latest = min(one.latest, two.latest - travel - one.span) if one.ready + travel <= two.latest else -np.inf
    arrives = depot.leaves + plan.duration[DEPOT, head]
    cost = plan.distance[DEPOT, head] + length + plan.distance[tail, DEPOT]
    if arrives > latest or max(arrives + span, ready) + plan.duration[tail, DEPOT] > depot.latest:
        cost = np.inf
    return cost, length, span, ready, latest


@compiled
def _make_tour(plan: Plan, drives: np.ndarray, first: int) -> None:
    """Direct a chain away from `first`, and make it the tour of that number."""
    previous = DEPOT
    stop = first
    while stop != DEPOT:
        node = plan.nodes[stop]
        drive = drives[stop]
        node.next = drive.right if drive.left == previous else drive.left
        previous = stop
        stop = node.next
    plan.tours[first].first = first
    # Summed in driving order, a tour exactly at a limit can come out a rounding error above it.
    while not refresh(plan, first):
        last = previous
        previous = plan.nodes[previous].previous
        plan.nodes[previous].next = DEPOT
        plan.tours[last].first = last
        refresh(plan, last)
        keep(plan, last)
    keep(plan, first)


@allocating
def _largest_first(values: Floats) -> Ints:
    """Order non-negative values by a stable radix sort on their bits, which rise as the values do."""
    bits = values.view(np.int64)
    order = np.empty(len(bits), np.int64)
    spare = np.empty(len(bits), np.int64)
    for index in range(len(bits)):
        order[index] = index
    if len(bits) <= FEW_VALUES:  # clearing the slots would take longer than counting
        for index in range(len(bits)):
            rank = 0
            own = bits[index] >> 31
            for other in range(len(bits)):
                rank += (bits[other] >> 31) + (other < index) > own
            order[rank] = index
        return order
    slots = np.empty(256, np.int64)
    for shift in range(31, 63, 8):
        slots[:] = 0
        for value in bits:
            slots[value >> shift & 255] += 1
        taken = 0
        for digit in range(255, -1, -1):
            slots[digit], taken = taken, taken + slots[digit]
        for item in order:
            digit = bits[item] >> shift & 255
            spare[slots[digit]] = item
            slots[digit] += 1
        order, spare = spare, order
    return order
