"""Nearest stops, which are the only partners that the router tries for a stop."""

import numpy as np

from sim.routing.plan import Ints, Plan, allocating


@allocating
def nearest(plan: Plan, stops: Ints, width: int) -> Ints:
    """List, in the row of each of `stops`, the nearest `width` of the others, nearest first."""
    count = len(stops)
    width = max(0, min(width, count - 1))
    near = np.empty((len(plan.nodes), width), np.int64)
    gaps = np.empty(width, np.float64)
    for index in range(count):
        stop = stops[index]
        filled, worst = 0, np.inf
        # Scanning on from the stop itself gives stops at one address different lists, which chains them.
        for step in range(index + 1, index + count):
            other = stops[step if step < count else step - count]
            gap = plan.distance[stop, other]
            if gap >= worst and filled == width:
                continue
            filled = min(filled + 1, width)
            slot = filled - 1
            while slot > 0 and gaps[slot - 1] > gap:
                gaps[slot], near[stop, slot] = gaps[slot - 1], near[stop, slot - 1]
                slot -= 1
            gaps[slot], near[stop, slot] = gap, other
            worst = gaps[filled - 1]
    return near
