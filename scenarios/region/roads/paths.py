"""The cheapest path between every two zones, kept as one tree for each origin."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from scenarios.region.roads.cache import digest, kept
from scenarios.region.roads.network import Network

_CELLS_AT_ONCE = 2_000_000
_WORTH_KEEPING = 1_000_000  # zones × nodes


class Paths:
    """For a `cost` by link, which is inf where a link cannot be used."""

    def __init__(self, network: Network, cost: np.ndarray) -> None:
        self._sinks = network.centroids
        self._links = len(network)
        nodes = len(network.nodes)
        # Links leave a centroid from a twin that none enters, so that no path passes through.
        self._sources = nodes + np.arange(len(self._sinks))
        twin = np.arange(nodes)
        twin[self._sinks] = self._sources
        self._size = nodes + len(self._sinks)
        tail = twin[network["tail"]]
        head = network["head"]
        link = np.lexsort((cost, tail, head))
        cheapest = np.append(True, np.diff(head[link] * self._size + tail[link]) != 0)  # of parallel links
        link = link[cheapest & np.isfinite(cost[link])]
        self._tail = tail[link]
        self._head = head[link]
        self._cost = cost[link] + 1e-12
        # A tree holds, in a byte a node, which of its incoming links it is reached by; 0 is none.
        before = np.searchsorted(self._head, np.arange(self._size))
        self._rank = np.arange(len(link)) - before[self._head] + 1
        self._first = before + np.arange(self._size)
        self._link = np.insert(link, before, self._links)
        self._parent = np.insert(self._tail, before, np.arange(self._size))
        self.key = digest(self._tail, self._head, self._cost, self._sinks)

    @cached_property
    def _trees(self) -> np.ndarray:
        return self._remembered(self.key, self._grow)

    def sums(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """Two values by link, added up along every path: by origin, destination and value.

        They are 0 within a zone and inf where there is no path.
        """
        values = np.append(first + 1j * second, 0)[self._link]  # a complex number carries both in one pass
        return self._remembered(f"{self.key}-{digest(values)}", lambda: self._add_up(values))

    def steps(self, origins: np.ndarray, destinations: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The links of some pairs' paths, pair by pair and in the order driven: each one's pair, and it."""
        pair = np.flatnonzero(origins != destinations)
        tree = origins[pair].astype(np.int64) * self._size
        node = self._sinks[destinations[pair]]
        pairs = [pair[:0]]
        links = [pair[:0]]
        while len(pair):  # every path is walked back from its destination, one link in each round
            rank = self._trees.take(tree + node)
            going = np.flatnonzero(rank)
            pair = pair[going]
            tree = tree[going]
            entry = self._first[node[going]] + rank[going]
            node = self._parent[entry]
            pairs.append(pair)
            links.append(self._link[entry])
        ends = np.cumsum(np.bincount(np.concatenate(pairs), minlength=len(origins)))
        in_order = np.empty(ends[-1] if len(ends) else 0, np.int64)
        for steps_back, (pair, link) in enumerate(zip(pairs, links, strict=True)):
            in_order[ends[pair] - steps_back] = link
        return np.repeat(np.arange(len(origins)), np.diff(ends, prepend=0)), in_order

    def _remembered(self, key: str, make: Callable[[], np.ndarray]) -> np.ndarray:
        return kept(key, make) if len(self._sinks) * self._size > _WORTH_KEEPING else make()

    def _grow(self) -> np.ndarray:
        ends = self._tail.astype(np.int32), self._head.astype(np.int32)
        graph = csr_array((self._cost, ends), shape=(self._size, self._size))
        most = int(self._rank.max(initial=1))
        trees = np.zeros((len(self._sinks), self._size), np.min_scalar_type(most))
        tails = np.full((most, self._size), -1, np.int32)
        tails[self._rank - 1, self._head] = self._tail
        at_once = max(_CELLS_AT_ONCE // self._size, 1)
        for start in range(0, len(trees), at_once):
            rows = slice(start, start + at_once)
            before = dijkstra(graph, indices=self._sources[rows], return_predecessors=True)[1]
            for rank, tail in enumerate(tails, 1):
                trees[rows] += (before == tail) * trees.dtype.type(rank)
        return trees

    def _add_up(self, values: np.ndarray) -> np.ndarray:
        """Add up the values of the trees' entries along every path, by origin and destination."""
        zones = len(self._sinks)
        dtype = np.dtype(np.complex64 if zones * self._size > _WORTH_KEEPING else complex)
        no_path = complex(np.inf, np.inf)
        totals = np.empty((zones, zones), dtype)
        for origin, tree in enumerate(self._trees):
            entry = self._first + tree
            total = values.take(entry)
            ancestor = self._parent.take(entry)
            # Each round doubles how far up the tree a node's total reaches.
            while not np.array_equal(higher := ancestor.take(ancestor), ancestor):
                total += total.take(ancestor)
                ancestor = higher
            totals[origin] = np.where(tree[self._sinks] > 0, total[self._sinks], no_path)
        np.fill_diagonal(totals, 0)
        return totals.view(totals.real.dtype).reshape(zones, zones, 2)
