"""Standing customers, drawn once from the gravity flows."""

import numpy as np

from agents.state.columns import groups, repeat, shares_within
from agents.state.population import Customers
from agents.state.sites import Sites
from agents.state.streams import Streams, subkeys, text_keys
from agents.synthesis.places import place_sector
from agents.synthesis.shippers import Sample
from agents.synthesis.trade.external import with_external
from scenarios.scenario import Scenario


def make_customers(
    scenario: Scenario, sample: Sample, flows: list[np.ndarray], sites: Sites, streams: Streams
) -> Customers:
    rules, shippers = scenario.settings.shippers, sample.shippers
    counts = np.maximum(
        np.rint(rules.customers * np.sqrt(shippers.employees / 10)),
        np.ceil(shippers.flow_kg_day / (1000 * rules.customer_t_per_day)),
    )
    shipper, rank = repeat(counts)
    key = subkeys(shippers.key[shipper], rank)
    share = shares_within(shipper, np.exp(rules.customer_spread * streams.normal("customer size", key)))
    flow_kg_day = share * shippers.flow_kg_day[shipper]

    # A shipper's customers stand in a ring, each as wide as its share. Laid over the origin's row of flows
    # at a random turn, the ring gives every zone its expected tonnes with less noise than separate draws.
    position = (np.cumsum(share) - share / 2 + streams.uniform("ring", shippers.key)[shipper]) % 1
    commodity, origin = shippers.commodity[shipper], sites.zone[shippers.site[shipper]]
    zone = np.empty(len(key), np.int64)
    for pair, rows in groups(commodity * len(scenario.zones) + origin):
        which, home = divmod(pair, len(scenario.zones))
        if shippers.expansion[shipper[rows[0]]] > 1:
            position[rows] = _one_ring(key[rows], flow_kg_day[rows], streams)
        cumulative = np.cumsum(flows[which][home])
        zone[rows] = np.searchsorted(cumulative / cumulative[-1], position[rows], side="right")

    site = np.empty(len(key), np.int64)
    sector_of = np.array([c.receiver_sector for c in scenario.settings.commodities.values()], dtype=str)
    for sector in np.unique(sector_of):
        rows = np.flatnonzero((sector_of == sector)[commodity])
        tonnes = np.sum([flows[k].sum(axis=0) for k in np.flatnonzero(sector_of == sector)], axis=0)
        site[rows] = _receivers(scenario, str(sector), tonnes, zone[rows], key[rows], sites, streams)
    stock_kg, orders = np.zeros(len(key)), np.zeros(len(key), np.int32)
    return Customers(key, shipper.astype(np.int32), site.astype(np.int32), flow_kg_day, stock_kg, orders)


def _one_ring(keys: np.ndarray, flow_kg_day: np.ndarray, streams: Streams) -> np.ndarray:
    """A few shippers that stand for a whole zone share one ring, so that its small flows are not missed."""
    order, position = np.argsort(streams.uniform("place in ring", keys)), np.empty(len(keys))
    width = flow_kg_day[order] / flow_kg_day.sum()
    position[order] = np.cumsum(width) - width / 2 + streams.uniform("turn", keys[:1])
    return position % 1


def _receivers(
    scenario: Scenario,
    name: str,
    tonnes: np.ndarray,
    zone: np.ndarray,
    keys: np.ndarray,
    sites: Sites,
    streams: Streams,
) -> np.ndarray:
    """Pick each customer's establishment in its zone. The few large ones have docks and more suppliers."""
    sector, docks = scenario.settings.sectors[name], scenario.settings.docks
    count = np.maximum(
        1, np.rint(with_external(scenario, scenario.zones.quantity(sector.establishments), tonnes))
    )
    large = np.rint(docks.receiver_share * count)
    at_dock = streams.uniform("large receiver", keys) < docks.customer_share
    at_dock = (at_dock & (large[zone] > 0)) | (large == count)[zone]
    u = streams.uniform("receiver", keys)
    rank = np.where(at_dock, u * large[zone], large[zone] + u * (count - large)[zone]).astype(np.int64)

    receiver_keys = subkeys(text_keys([f"receiver/{name}/{code}" for code in scenario.zones.ids])[zone], rank)
    distinct, first, which = np.unique(receiver_keys, return_index=True, return_inverse=True)
    xy_km = place_sector(scenario, name, zone[first], distinct, streams)
    return np.asarray(
        sites.add(zone[first], xy_km, sector.open_hours, at_dock[first] * docks.receiver_bays)[which]
    )
