"""Nearest stops, which are the only partners that the router tries for a stop."""

import numpy as np

from calibration.compiling import allocating, inlined
from sim.routing.plan import Ints, Plan

# The bits of a distance rise as the distance does. With the lowest of them replaced by a stop's place in
# the scan, one integer holds both. No two are equal, so a key's rank is a count, which vectorises.
PLACE_BITS = 2**24 - 1


@allocating
def nearest(plan: Plan, stops: Ints, width: int) -> Ints:
    """List, in the row of each of `stops`, the nearest `width` of the others, nearest first."""
    count = len(stops)
    width = max(0, min(width, count - 1))
    near = np.empty((len(plan.nodes), width), np.int64)
    keys = np.empty(max(count - 1, 0), np.int64)
    bits = plan.distance.view(np.int64)
    for index in range(count):
        stop = stops[index]
        # Scanning on from the stop itself gives stops at one address different lists, which chains them.
        later = stops[index + 1 :]
        _make_keys(keys, bits[stop], later, 1)
        _make_keys(keys[len(later) :], bits[stop], stops[:index], len(later) + 1)
        few = keys[: _bring_forward(keys, width)]
        for key in few:
            rank = _count_below(few, key)
            if rank < width:
                near[stop, rank] = stops[index + (key & PLACE_BITS) - count]
    return near


@inlined
def _make_keys(keys: Ints, distance_bits: Ints, others: Ints, first_place: int) -> None:
    for k in range(len(others)):
        other = np.uint64(others[k])  # an index that cannot be negative is not checked for that
        keys[k] = distance_bits[other] & ~PLACE_BITS | (first_place + k)


@inlined
def _bring_forward(keys: Ints, width: int) -> int:
    """Move at least `width` of the lowest keys, and not many more, to the front. Returns how many."""
    low = -(2**63)
    high = 2**63 - 1
    count = len(keys)
    for k in range(width - len(keys), width):  # the first few are often too near to be a limit
        if 2 * count <= 3 * width:
            break
        key = keys[k]
        if low < key < high:
            below = _count_below(keys, key)
            if below < width:
                low = key
            else:
                high = key
                count = below
    kept = 0
    for k in range(len(keys)):
        keys[kept] = keys[k]
        kept += keys[k] < high
    return kept


@inlined
def _count_below(keys: Ints, limit: int) -> int:
    count = 0
    for k in range(len(keys)):
        count += keys[k] < limit
    return count
