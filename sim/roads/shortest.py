"""The tree of cheapest paths from one node, by Dijkstra's method."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from calibration.compiling import cached

Floats = NDArray[np.float64]
Indices = NDArray[np.int32]
NO_LINK = -1


class Graph(NamedTuple):
    """One-way links between nodes numbered from 0. Links keep the numbers that the caller gave them."""

    tail: Indices
    head: Indices
    first_out: Indices  # the links that leave node n are out_link[first_out[n] : first_out[n + 1]]
    out_link: Indices
    passable: NDArray[np.bool_]  # false at a centroid, where a path may only start or end


class Tree(NamedTuple):
    """What `grow_tree` fills in. One serves any number of searches, but only one thread."""

    cost: Floats  # by node; infinite where no path leads
    via: Indices  # by node, the last link of its path
    order: Indices  # the nodes reached, cheapest first, so each comes after the one before it on its path
    wanted: NDArray[np.bool_]
    heap_cost: Floats
    heap_node: Indices


def make_graph(tail: ArrayLike, head: ArrayLike, nodes: int, centroids: ArrayLike = ()) -> Graph:
    tails = np.array(tail, np.int32)
    heads = np.array(head, np.int32)
    out_link = np.argsort(tails, kind="stable").astype(np.int32)
    first_out = np.searchsorted(tails[out_link], np.arange(nodes + 1)).astype(np.int32)
    passable = np.ones(nodes, np.bool_)
    passable[np.asarray(centroids, np.int64)] = False
    return Graph(tails, heads, first_out, out_link, passable)


@cached(nogil=True)
def make_tree(graph: Graph) -> Tree:
    nodes = len(graph.passable)
    entries = len(graph.tail) + 1
    return Tree(
        np.empty(nodes),
        np.empty(nodes, np.int32),
        np.empty(nodes, np.int32),
        np.zeros(nodes, np.bool_),
        np.empty(entries),
        np.empty(entries, np.int32),
    )


@cached(nogil=True)
def grow_tree(graph: Graph, link_cost: Floats, origin: int, targets: Indices, tree: Tree) -> int:
    """Fill `tree` with the cheapest paths from `origin`, and return how many nodes `tree.order` holds.

    No cost may be negative; an infinite one closes its link. The search ends once it has reached all
    `targets`, and then only the nodes in `tree.order` are final. With no targets it covers the network.
    """
    cost, via, order, wanted, heap_cost, heap_node = tree
    _, head, first_out, out_link, passable = graph
    cost[:] = np.inf
    via[:] = NO_LINK
    wanted[:] = False
    missing = 0
    for node in targets:
        missing += not wanted[node]
        wanted[node] = True
    cost[origin] = heap_cost[0] = 0.0
    heap_node[0] = origin
    size = 1
    reached = 0
    while size:
        so_far = heap_cost[0]
        node = heap_node[0]
        size -= 1
        _sink(heap_cost, heap_node, size)
        if so_far > cost[node]:  # an entry that a cheaper one has overtaken
            continue
        order[reached] = node
        reached += 1
        if wanted[node]:
            missing -= 1
            if missing == 0:
                break
        if passable[node] or node == origin:
            for place in range(first_out[node], first_out[node + 1]):
                link = out_link[place]
                onward = head[link]
                further = so_far + link_cost[link]
                if further < cost[onward]:
                    cost[onward] = further
                    via[onward] = link
                    _rise(heap_cost, heap_node, size, further, onward)
                    size += 1
    return reached


@cached(inline="always")
def _rise(costs: Floats, nodes: Indices, place: int, cost: float, node: int) -> None:
    """Add an entry to a binary heap that has `place` entries."""
    while place:
        parent = (place - 1) >> 1
        if costs[parent] <= cost:
            break
        costs[place], nodes[place] = costs[parent], nodes[parent]
        place = parent
    costs[place] = cost
    nodes[place] = node


@cached(inline="always")
def _sink(costs: Floats, nodes: Indices, size: int) -> None:
    """Replace the top of the heap by the entry just past its end."""
    cost = costs[size]
    node = nodes[size]
    place = 0
    child = 1
    while child < size:
        child += costs[child + 1] < costs[child]  # past the end lies the entry itself, which ends the loop
        if costs[child] >= cost:
            break
        costs[place], nodes[place] = costs[child], nodes[child]
        place = child
        child = 2 * child + 1
    costs[place] = cost
    nodes[place] = node
