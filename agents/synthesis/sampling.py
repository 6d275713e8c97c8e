"""Draw a sample of whole clusters: carriers with their clients, or neighbourhoods."""

import numpy as np

from agents.state.streams import Streams, subkeys

_CANDIDATES = 200


def balanced_sample(totals: np.ndarray, share: float, decision: str, streams: Streams) -> np.ndarray:
    """Rows to keep, of clusters listed in zone order.

    One cluster is taken from each of equally long runs, which spreads the sample over the map. Of many such
    samples, the one whose column `totals` are nearest to `share` of the whole is kept.
    """
    clusters = len(totals)
    size = max(1, round(clusters * share))
    if size >= clusters:
        return np.arange(clusters)
    edges = np.arange(size + 1) * clusters // size
    runs = np.arange(size, dtype=np.uint64)
    totals = totals[:, totals.sum(axis=0) > 0]
    shares = totals / totals.sum(axis=0)
    candidates = (
        edges[:-1] + (np.diff(edges) * streams.uniform(decision, subkeys(runs, k))).astype(int)
        for k in range(_CANDIDATES)
    )
    return min(candidates, key=lambda rows: ((shares[rows].sum(axis=0) - size / clusters) ** 2).sum())
