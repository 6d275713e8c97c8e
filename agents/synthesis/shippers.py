"""Shipping establishments, grouped around general carriers and sampled by whole carrier."""

from dataclasses import dataclass

import numpy as np

from agents.state.columns import Table, groups, repeat, shares_within, stack, take
from agents.state.population import Shippers
from agents.state.sites import Sites, compact_groups
from agents.state.streams import Streams, subkeys, text_keys
from agents.synthesis.places import place_sector
from agents.synthesis.sampling import sample_by_zone
from agents.synthesis.trade.external import with_external
from scenarios.scenario import Scenario


@dataclass
class Sample:
    shippers: Shippers
    depot_sites: np.ndarray  # of the general carriers
    companies: int


def make_shippers(scenario: Scenario, flows: list[np.ndarray], sites: Sites, streams: Streams) -> Sample:
    settings = scenario.settings
    # A sample is served by fewer network companies, so that each has as much freight as it would in full.
    companies = max(1, round(settings.network.companies * settings.sample))
    tables = [
        _establishments(scenario, k, flow.sum(axis=1), streams) for k, flow in enumerate(flows) if flow.any()
    ]
    if not tables:
        none = np.empty(0, np.int64)
        return Sample(
            Shippers(none.astype(np.uint64), none, none, none, none * 1.0, none, none, none * 1.0), none, 1
        )
    everyone = stack(tables)
    everyone["xy_km"] = _place_all(scenario, everyone, streams)

    clients = [
        rows[group]
        for _, rows in groups(everyone["zone"])
        for group in compact_groups(everyone["xy_km"][rows], settings.carriers.clients)
    ]
    # Without a floor the region is sampled as a whole, and only its external zones apart.
    apart = scenario.zones.external[everyone["zone"]] | (settings.least_shippers > 0)
    everyone["stratum"] = np.where(apart, everyone["zone"] + 1, 0)
    clients.sort(key=lambda rows: everyone["stratum"][rows[0]])
    clients = [clients[k] for k in sample_by_zone(everyone, clients, settings, streams)]
    kept = take(everyone, np.concatenate(clients))
    cell, kept_cell = (table["stratum"] * len(flows) + table["commodity"] for table in (everyone, kept))
    whole, part = np.bincount(cell, everyone["flow_kg_day"]), np.bincount(kept_cell, kept["flow_kg_day"])
    is_whole = np.bincount(cell)[kept_cell] == np.bincount(kept_cell)[kept_cell]
    carrier, _ = repeat(np.array([len(rows) for rows in clients]))
    shippers = Shippers(
        key=kept["key"],
        site=sites.add(kept["zone"], kept["xy_km"]),
        commodity=kept["commodity"],
        employees=kept["employees"],
        flow_kg_day=kept["flow_kg_day"],
        carrier=carrier,
        company=carrier % companies,
        expansion=np.where(is_whole, 1.0, whole[kept_cell] / part[kept_cell]),
    )
    depot_sites = sites.add(
        everyone["zone"][[rows[0] for rows in clients]],
        np.array([everyone["xy_km"][rows].mean(axis=0) for rows in clients]),
    )
    return Sample(shippers, depot_sites, companies)


def _establishments(scenario: Scenario, index: int, tonnes: np.ndarray, streams: Streams) -> Table:
    """One commodity's shippers. Sizes are lognormal, scaled to each zone's employees and tonnes."""
    settings, zones = scenario.settings, scenario.zones
    name, commodity = list(settings.commodities.items())[index]
    sector = settings.sectors[commodity.shipper_sector]
    firms, staff = (
        with_external(scenario, zones.quantity(f), tonnes) for f in (sector.establishments, sector.employees)
    )
    counts = np.maximum(1, np.rint(commodity.shipper_share * firms))
    zone, rank = repeat(np.where(tonnes > 0, counts, 0))
    key = subkeys(text_keys([f"shipper/{name}/{code}" for code in zones.ids])[zone], rank)
    share = shares_within(zone, np.exp(settings.shippers.size_spread * streams.normal("size", key)))
    employees = share * commodity.shipper_share * staff[zone]
    return {
        "key": key,
        "zone": zone,
        "commodity": np.full(len(zone), index),
        "employees": np.maximum(1, np.rint(employees)).astype(np.int64),
        "flow_kg_day": 1000 * share * tonnes[zone],
    }


def _place_all(scenario: Scenario, everyone: Table, streams: Streams) -> np.ndarray:
    sectors = [commodity.shipper_sector for commodity in scenario.settings.commodities.values()]
    xy_km = np.empty((len(everyone["key"]), 2))
    for sector in dict.fromkeys(sectors):
        rows = np.flatnonzero((np.array(sectors) == sector)[everyone["commodity"]])
        xy_km[rows] = place_sector(scenario, sector, everyone["zone"][rows], everyone["key"][rows], streams)
    return xy_km
