"""An origin's bush: links without a circle that reach every node, and that carry all of the origin's trips.

A bush is a list of links in which those into one node lie together, after all links into their tails. So one
pass down the list labels every node. The list begins with the core: the nodes where the origin's paths merge,
and all that is upstream of them. Flow can move only there, and it is often a small part of the whole.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from calibration.compiling import cached
from sim.roads.equilibrium.traffic import Traffic, add_flow
from sim.roads.shortest import NO_LINK, Floats, Graph, Indices, grow_tree, make_tree


class Demand(NamedTuple):
    """The trips of some origins. Those of the i-th are at `start[i] : start[i + 1]`."""

    origin: Indices
    start: NDArray[np.int64]
    destination: Indices
    trips: Floats


class Bushes(NamedTuple):
    """The bushes of some origins. The i-th is at `start[i] : start[i + 1]`, with `core[i]` links of core."""

    origin: Indices
    start: NDArray[np.int64]
    core: NDArray[np.int64]
    link: Indices
    flow: Floats


class _Draft(NamedTuple):
    """One bush while links are dropped and added."""

    least: Floats  # by node, the cost of the cheapest path in the bush
    most: Floats  # and of the costliest
    via: Indices  # the last link of the cheapest
    fed: NDArray[np.bool_]  # whether any of the origin's flow arrives
    first_in: Indices  # the links into a node are a linked list
    next_in: Indices
    flow: Floats  # by link
    listed: NDArray[np.bool_]
    stack: Indices


@cached(nogil=True)
def plant(graph: Graph, traffic: Traffic, demand: Demand) -> Bushes:
    """Put each origin's trips on its cheapest paths, given the trips of the origins before it."""
    tree = make_tree(graph)
    nodes = len(graph.passable)
    origins = len(demand.origin)
    links = np.empty(origins * nodes, np.int32)
    flows = np.empty(origins * nodes)
    start = np.zeros(origins + 1, np.int64)
    for i, origin in enumerate(demand.origin):
        reached = grow_tree(graph, traffic.cost, origin, demand.destination[:0], tree)
        arriving = np.zeros(nodes)
        for pair in range(demand.start[i], demand.start[i + 1]):
            arriving[demand.destination[pair]] += demand.trips[pair]
        for rank in range(reached - 1, 0, -1):
            node = tree.order[rank]
            link = tree.via[node]
            place = start[i] + rank - 1
            links[place], flows[place] = link, arriving[node]
            if arriving[node] > 0:
                arriving[graph.tail[link]] += arriving[node]
                add_flow(traffic, link, arriving[node])
        start[i + 1] = start[i] + reached - 1
    core = np.zeros(origins, np.int64)
    return Bushes(demand.origin, start, core, links[: start[-1]].copy(), flows[: start[-1]].copy())


@cached(nogil=True)
def improve(graph: Graph, cost: Floats, bushes: Bushes) -> Bushes:
    """The same flows in bushes that have lost their unused links and gained shortcuts."""
    nodes = len(graph.passable)
    size = len(cost)
    origins = len(bushes.origin)
    draft = _Draft(
        np.empty(nodes),
        np.empty(nodes),
        np.empty(nodes, np.int32),
        np.empty(nodes, np.bool_),
        np.empty(nodes, np.int32),
        np.empty(size, np.int32),
        np.empty(size),
        np.empty(nodes, np.bool_),
        np.empty(nodes, np.int32),
    )
    links = np.empty(origins * size, np.int32)
    flows = np.empty(origins * size)
    start = np.zeros(origins + 1, np.int64)
    core = np.zeros(origins, np.int64)
    for i, origin in enumerate(bushes.origin):
        old = bushes.link[bushes.start[i] : bushes.start[i + 1]]
        _prune(graph, cost, origin, old, bushes.flow[bushes.start[i] : bushes.start[i + 1]], draft)
        _add_shortcuts(graph, cost, origin, old, draft)
        core[i], count = _put_in_order(graph, origin, old, draft, links[start[i] :])
        start[i + 1] = start[i] + count
        for place in range(start[i], start[i + 1]):
            flows[place] = draft.flow[links[place]]
    return Bushes(bushes.origin, start, core, links[: start[-1]].copy(), flows[: start[-1]].copy())


@cached
def _prune(graph: Graph, cost: Floats, origin: int, links: Indices, flows: Floats, draft: _Draft) -> None:
    """Keep the links that carry flow, and the cheapest way into each node."""
    least, most, via, fed, first_in, next_in, flow, _, _ = draft
    least[:] = np.inf
    most[:] = 0.0
    fed[:] = False
    first_in[:] = NO_LINK
    least[origin] = 0.0
    fed[origin] = True
    for link in links:
        tail = graph.tail[link]
        head = graph.head[link]
        if least[tail] + cost[link] < least[head]:
            least[head] = least[tail] + cost[link]
            via[head] = link
    for place, link in enumerate(links):
        tail = graph.tail[link]
        head = graph.head[link]
        used = flows[place] > 0 and fed[tail]  # rounding can leave a trace of flow that comes from nowhere
        if used or via[head] == link:
            flow[link] = flows[place] if used else 0.0
            fed[head] |= used
            most[head] = max(most[head], most[tail] + cost[link])
            next_in[link] = first_in[head]
            first_in[head] = link


@cached
def _add_shortcuts(graph: Graph, cost: Floats, origin: int, links: Indices, draft: _Draft) -> None:
    """Add shortcuts. `most` never falls along a bush and rises on these, so no circle forms."""
    least, most, _, _, first_in, next_in, flow, _, _ = draft
    for place in range(-1, len(links)):
        tail = origin if place < 0 else graph.head[links[place]]
        if tail != origin and not graph.passable[tail]:
            continue
        for out in range(graph.first_out[tail], graph.first_out[tail + 1]):
            link = graph.out_link[out]
            head = graph.head[link]
            if least[tail] + cost[link] < least[head]:
                known = first_in[head]
                while known != NO_LINK and known != link:
                    known = next_in[known]
                if known == link or most[tail] < most[head]:
                    least[head] = least[tail] + cost[link]
                    if known != link:
                        next_in[link] = first_in[head]
                        first_in[head] = link
                        flow[link] = 0.0


@cached
def _put_in_order(graph: Graph, origin: int, old: Indices, draft: _Draft, links: Indices) -> tuple[int, int]:
    """Write the draft to `links`, by a depth-first search upstream. Returns the sizes of core and bush."""
    _, _, _, fed, first_in, next_in, _, listed, stack = draft
    listed[:] = False
    listed[origin] = True
    core = count = 0
    for merges_only in (True, False):
        core = count
        for known in old:
            node = graph.head[known]
            if listed[node] or (merges_only and not (fed[node] and next_in[first_in[node]] != NO_LINK)):
                continue
            stack[0] = node
            depth = 1
            while depth:
                node = stack[depth - 1]
                link = first_in[node]
                while link != NO_LINK and listed[graph.tail[link]]:
                    link = next_in[link]
                if link != NO_LINK:
                    stack[depth] = graph.tail[link]
                    depth += 1
                    continue
                listed[node], link = True, first_in[node]
                depth -= 1
                while link != NO_LINK:
                    links[count], link = link, next_in[link]
                    count += 1
    return core, count


@cached(nogil=True)
def cheapest_costs(graph: Graph, cost: Floats, demand: Demand) -> Floats:
    """For each pair, over the whole network."""
    tree = make_tree(graph)
    found = np.empty(len(demand.trips))
    for i, origin in enumerate(demand.origin):
        grow_tree(graph, cost, origin, demand.destination[demand.start[i] : demand.start[i + 1]], tree)
        for pair in range(demand.start[i], demand.start[i + 1]):
            found[pair] = tree.cost[demand.destination[pair]]
    return found
