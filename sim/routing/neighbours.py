"""Nearest stops, which are the only partners that the router tries for a stop."""

import numpy as np

from agents.state.compiling import allocating
from sim.routing.plan import Ints, Plan

# The bits of a distance rise as the distance does. With the lowest of them replaced by a stop's place in
# the scan, one integer holds both, and a list of them can be kept in order without a branch.
PLACE_BITS = 2**24 - 1
UNFILLED = 2**63 - 1


@allocating
def nearest(plan: Plan, stops: Ints, width: int) -> Ints:
    """List, in the row of each of `stops`, the nearest `width` of the others, nearest first."""
    count = len(stops)
    width = max(0, min(width, count - 1))
    near = np.empty((len(plan.nodes), width), np.int64)
    keys = np.empty(width, np.int64)
    bits = plan.distance.view(np.int64)
    for index in range(count):
        stop = stops[index]
        keys[:] = worst = UNFILLED
        # Scanning on from the stop itself gives stops at one address different lists, which chains them.
        for step in range(1, count):
            key = bits[stop, stops[index + step - count]] & ~PLACE_BITS | step
            if key < worst:
                for rank in range(width):
                    worst = min(keys[rank], key)
                    key = max(keys[rank], key)
                    keys[rank] = worst
        for rank in range(width):
            near[stop, rank] = stops[index + (keys[rank] & PLACE_BITS) - count]
    return near
