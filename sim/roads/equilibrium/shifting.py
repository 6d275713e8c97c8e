"""Within each bush, move flow from the costliest used path to the cheapest, as in Dial's Algorithm B."""

from typing import NamedTuple

import numpy as np

from calibration.compiling import cached
from sim.roads.equilibrium.bushes import Bushes
from sim.roads.equilibrium.traffic import Traffic, add_flow
from sim.roads.shortest import Floats, Graph, Indices

_NOWHERE = -1
_MOST_HALVINGS = 60
_ROUNDING = 1e-14


class _Labels(NamedTuple):
    """By node, the cheapest and the costliest used path: its cost, and its last link's place in the bush."""

    least: Floats
    most: Floats
    cheap: Indices
    costly: Indices


@cached(nogil=True)
def shift(graph: Graph, traffic: Traffic, bushes: Bushes) -> float:
    """One pass over the bushes. Returns what trips had paid above the cheapest paths of their bushes."""
    nodes = len(graph.passable)
    labels = _Labels(np.empty(nodes), np.empty(nodes), np.empty(nodes, np.int32), np.empty(nodes, np.int32))
    least, most, cheap, costly = labels
    gaining = np.empty(nodes, np.int32)
    losing = np.empty(nodes, np.int32)
    excess = 0.0
    for i, origin in enumerate(bushes.origin):
        first = bushes.start[i]
        last = bushes.start[i] + bushes.core[i]
        links = bushes.link[first:last]
        flows = bushes.flow[first:last]
        excess += _label(graph, traffic.cost, origin, links, flows, labels)
        for place in range(len(links) - 1, -1, -1):
            node = graph.head[links[place]]
            if costly[node] == place and cheap[node] != place and most[node] > least[node]:
                gains, losses = _trace(graph.tail, links, cheap, costly, node, gaining, losing)
                _level(traffic, links, flows, gaining[:gains], losing[:losses])
    return excess


@cached
def _label(graph: Graph, cost: Floats, origin: int, links: Indices, flows: Floats, labels: _Labels) -> float:
    least, most, cheap, costly = labels
    least[origin] = 0.0
    most[origin] = 0.0
    cheap[origin] = _NOWHERE
    node = origin
    for place, link in enumerate(links):
        tail = graph.tail[link]
        if graph.head[link] != node:
            node = graph.head[link]
            least[node] = np.inf
            most[node] = -np.inf
            costly[node] = _NOWHERE
        if least[tail] + cost[link] < least[node]:
            least[node] = least[tail] + cost[link]
            cheap[node] = place
        if flows[place] > 0 and most[tail] + cost[link] > most[node]:
            most[node] = most[tail] + cost[link]
            costly[node] = place
    excess = 0.0
    for place, link in enumerate(links):
        excess += flows[place] * (least[graph.tail[link]] + cost[link] - least[graph.head[link]])
    return excess


@cached(inline="always")
def _trace(
    tail: Indices,
    links: Indices,
    cheap: Indices,
    costly: Indices,
    node: int,
    gaining: Indices,
    losing: Indices,
) -> tuple[int, int]:
    """Follow both paths back from `node` to where they part, and return how many links each took."""
    gaining[0], losing[0] = cheap[node], costly[node]
    one = tail[links[cheap[node]]]
    other = tail[links[costly[node]]]
    gains = losses = 1
    while one != other:
        if cheap[one] > cheap[other]:  # the node that is later in the bush cannot be upstream of the other
            gaining[gains], one = cheap[one], tail[links[cheap[one]]]
            gains += 1
        else:
            losing[losses], other = costly[other], tail[links[costly[other]]]
            losses += 1
    return gains, losses


@cached
def _level(traffic: Traffic, links: Indices, flows: Floats, gaining: Indices, losing: Indices) -> None:
    """A Newton step toward equal costs on two stretches, halved while it overshoots by much."""
    saving = 0.0
    slope = 0.0
    movable = np.inf
    for place in losing:
        saving += traffic.cost[links[place]]
        slope += traffic.slope[links[place]]
        movable = min(movable, flows[place])
    noise = _ROUNDING * saving
    for place in gaining:
        saving -= traffic.cost[links[place]]
        slope += traffic.slope[links[place]]
    if saving <= noise or movable <= 0:
        return
    step = moved = movable if saving >= slope * movable else saving / slope
    for _ in range(_MOST_HALVINGS):
        left = 0.0
        for place in losing:
            flows[place] -= step
            add_flow(traffic, links[place], -step)
            left += traffic.cost[links[place]]
        for place in gaining:
            flows[place] += step
            add_flow(traffic, links[place], step)
            left -= traffic.cost[links[place]]
        if left >= -0.5 * saving:
            break
        moved /= 2
        step = -moved
