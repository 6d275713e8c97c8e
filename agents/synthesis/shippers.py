"""Shipping establishments, grouped around general carriers and sampled by whole carrier."""

from dataclasses import dataclass

import numpy as np

from agents.state.columns import Table, groups, repeat, shares_within, stack, take
from agents.state.population import Shippers
from agents.state.sites import Sites, compact_groups
from agents.state.streams import Streams, subkeys, text_keys
from agents.synthesis.external import with_external
from agents.synthesis.places import place_sector
from agents.synthesis.sampling import balanced_sample
from calibration.kernels.gravity.balancing import balance
from scenarios.scenario import Scenario

_NEARLY_ALL = 0.98  # of the tonnes


@dataclass
class Sample:
    shippers: Shippers
    depot_sites: np.ndarray  # of the general carriers
    companies: int
    expansion: float
    by_zone: bool = False  # whether it is a part that was scaled to every zone's tonnes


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
            Shippers(none.astype(np.uint64), none, none, none, none * 1.0, none, none), none, 1, 1.0
        )
    everyone = stack(tables)
    everyone["xy_km"] = _place_all(scenario, everyone, streams)

    clients = [
        rows[group]
        for _, rows in groups(everyone["zone"])
        for group in compact_groups(everyone["xy_km"][rows], settings.carriers.clients)
    ]
    totals = np.array([_cluster_totals(take(everyone, rows), len(flows)) for rows in clients])
    clients = [clients[k] for k in balanced_sample(totals, settings.sample, "carrier sample", streams)]

    kept = take(everyone, np.concatenate(clients))
    expansion, by_zone = 1.0, False
    if len(clients) < len(totals):
        expansion = everyone["flow_kg_day"].sum() / kept["flow_kg_day"].sum()
        kept["flow_kg_day"], by_zone = _in_proportion(
            kept, np.column_stack([flow.sum(axis=1) for flow in flows])
        )
    carrier, _ = repeat(np.array([len(rows) for rows in clients]))
    shippers = Shippers(
        key=kept["key"],
        site=sites.add(kept["zone"], kept["xy_km"]),
        commodity=kept["commodity"],
        employees=kept["employees"],
        flow_kg_day=kept["flow_kg_day"],
        carrier=carrier,
        company=carrier % companies,
    )
    depot_sites = sites.add(
        everyone["zone"][[rows[0] for rows in clients]],
        np.array([everyone["xy_km"][rows].mean(axis=0) for rows in clients]),
    )
    return Sample(shippers, depot_sites, companies, float(expansion), by_zone)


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


def _in_proportion(kept: Table, whole: np.ndarray) -> tuple[np.ndarray, bool]:
    """The sample's flows, scaled to the proportions of the `whole`, which is tonnes by zone and commodity.

    Commodities always get theirs. Zones do too if the sample reaches nearly all of their tonnes, and then
    the second result is true.
    """
    flow_kg_day, zone, commodity = kept["flow_kg_day"], kept["zone"], kept["commodity"]
    sampled = np.zeros(whole.shape)
    sampled[zone, commodity] = whole[zone, commodity]
    scaled, reaches_all = flow_kg_day, bool(sampled.sum() > _NEARLY_ALL * whole.sum())
    if reaches_all:
        by_zone, by_commodity = (whole.sum(axis) * sampled.any(axis) for axis in (1, 0))
        u, v = balance(sampled, by_zone / by_zone.sum(), by_commodity / by_commodity.sum())
        within = shares_within(zone * whole.shape[1] + commodity, flow_kg_day)
        scaled = within * u[zone] * sampled[zone, commodity] * v[commodity]
    scaled = shares_within(commodity, scaled) * whole.sum(axis=0)[commodity]
    return scaled * (flow_kg_day.sum() / scaled.sum()), reaches_all


def _cluster_totals(clients: Table, commodities: int) -> np.ndarray:
    """What a sample should get right: tonnes of each commodity and of all, and the number of shippers."""
    by_commodity = np.bincount(clients["commodity"], clients["flow_kg_day"], commodities)
    return np.array([*by_commodity, by_commodity.sum(), len(clients["key"])])
