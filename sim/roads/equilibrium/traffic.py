"""The flow on each link, and the cost that follows from it by the Bureau of Public Roads' formula."""

from typing import NamedTuple

import numpy as np

from calibration.compiling import cached
from sim.roads.shortest import Floats

_LEAST_RATIO = 1e-9  # under a power below 1, the slope of an empty link is infinite


class Traffic(NamedTuple):
    """By link: cost = base + delay × ((preload + flow) / capacity)^beta."""

    base: Floats
    delay: Floats
    capacity: Floats
    beta: Floats
    preload: Floats
    flow: Floats
    cost: Floats
    slope: Floats


@cached(inline="always")
def add_flow(traffic: Traffic, link: int, flow: float) -> None:
    """Change a link's flow, and bring its cost and slope up to date."""
    traffic.flow[link] = max(traffic.flow[link] + flow, 0.0)
    delay = traffic.delay[link]
    beta = traffic.beta[link]
    capacity = traffic.capacity[link]
    if delay > 0:
        ratio = (traffic.preload[link] + traffic.flow[link]) / capacity
        floored = max(ratio, _LEAST_RATIO)
        power = floored * floored * floored if beta == 4 else floored ** (beta - 1)
        traffic.cost[link] = traffic.base[link] + delay * power * ratio
        traffic.slope[link] = delay * beta * power / capacity


def empty_roads(base: Floats, delay: Floats, capacity: Floats, beta: Floats, preload: Floats) -> Traffic:
    """Links that carry only their preload."""
    base = base + np.where(beta == 0, delay, 0.0)  # a power of 0 makes the delay a constant
    delay = np.where(beta == 0, 0.0, delay)
    zeros = np.zeros(len(base))
    traffic = Traffic(base, delay, capacity, beta, preload, zeros, base.copy(), zeros.copy())
    _price(traffic)
    return traffic


@cached(nogil=True)
def _price(traffic: Traffic) -> None:
    for link in range(len(traffic.flow)):
        add_flow(traffic, link, 0.0)
