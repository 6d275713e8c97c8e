"""Draw a sample of whole clusters: carriers with their clients, or neighbourhoods."""

import numpy as np

from agents.state.columns import Table, repeat, take
from agents.state.streams import Streams, subkeys
from scenarios.settings import Settings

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


def sample_by_zone(
    shippers: Table, clients: list[np.ndarray], settings: Settings, streams: Streams
) -> np.ndarray:
    """Which carriers to keep, given each one's `clients` among the `shippers`, in order of `stratum`.

    Each stratum, which is usually a zone, keeps `sample` of its carriers, or as many as have
    `least_shippers`, and a shipper of each of its commodities. Of many such samples it keeps the one most
    like the whole zone.
    """
    sizes = np.array([len(rows) for rows in clients])
    members = take(shippers, np.concatenate(clients))
    carrier, _ = repeat(sizes)
    _, zone = np.unique(members["stratum"][np.cumsum(sizes) - 1], return_inverse=True)
    count = np.bincount(zone)
    enough = np.ceil(max(settings.least_shippers, 1) * count / np.bincount(zone, sizes))
    wanted = np.minimum(np.maximum(np.rint(settings.sample * count), enough), count).astype(np.int64)
    if (wanted == count).all():
        return np.arange(len(clients))

    # Tonnes by commodity; and for the mix of large and small firms, their number and powers of their size.
    flow = members["flow_kg_day"]
    tonnes = np.zeros((len(clients), members["commodity"].max() + 1))
    np.add.at(tonnes, (carrier, members["commodity"]), flow)
    sums = np.column_stack([tonnes, *(np.bincount(carrier, flow**power) for power in (0, 0.5, 1, 1.5))])
    first = np.cumsum(count) - count
    whole = np.add.reduceat(sums, first)
    weight = np.ones(whole.shape)
    weight[:, : tonnes.shape[1]] = whole[:, : tonnes.shape[1]] / whole[:, [-2]]
    shares = sums / np.maximum(whole, 1e-300)[zone]

    # One carrier is taken from each of equally long runs, which spreads the sample over the zone.
    of_zone, rank = repeat(wanted)
    low, high = (first[of_zone] + (rank + k) * count[of_zone] // wanted[of_zone] for k in (0, 1))
    keys = members["key"][np.cumsum(sizes) - 1][low]
    best = low
    least = np.full(len(count), np.inf)
    for k in range(_CANDIDATES):
        rows = low + ((high - low) * streams.uniform("carrier sample", keys, k)).astype(int)
        got = np.add.reduceat(shares[rows], np.cumsum(wanted) - wanted)
        miss = (weight * (got * (count / wanted)[:, None] - 1) ** 2).sum(axis=1)
        best = np.where((miss < least)[of_zone], rows, best)
        least = np.minimum(miss, least)

    kept = np.isin(np.arange(len(clients)), best)
    for column in tonnes.T:
        missed = np.bincount(zone, column * kept)[zone] == 0
        candidates = np.flatnonzero(missed & (column > 0))
        kept[candidates[np.unique(zone[candidates], return_index=True)[1]]] = True
    return np.flatnonzero(kept)
