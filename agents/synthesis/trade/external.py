"""Freight with an end outside the region, and the establishments that ship and receive it there."""

import numpy as np

from scenarios.demand.industry_freight import open_gateways
from scenarios.demand.sectors import weighted_jobs
from scenarios.errors import InputError
from scenarios.scenario import Scenario

_MOST_OUTSIDE = 10  # times the region's own establishments
_SWEEPS = 200


def add_external_flows(scenario: Scenario, flows: list[np.ndarray]) -> None:
    """Add to each commodity's flows its part of the tonnes of `[external]`, and its own that cross.

    Inbound tonnes go where the commodity is received, and outbound tonnes come from where it is shipped.
    """
    zones = scenario.zones
    if not zones.external.any():
        return
    settings = scenario.settings
    outer = np.flatnonzero(zones.external)
    km = scenario.skims.distance_km
    through_t = _through(scenario)[np.ix_(outer, outer)]
    gateways = open_gateways(settings, zones)[outer, None]
    stated_in_t = zones.columns["inbound_t"][outer, None]
    stated_out_t = zones.columns["outbound_t"][outer, None]
    is_stated = stated_in_t.any() or stated_out_t.any() or through_t.any()
    shares = _commodity_shares(scenario, flows) if is_stated else np.zeros(len(flows))
    for commodity, flow, share in zip(settings.commodities.values(), flows, shares, strict=True):
        inbound_t = share * stated_in_t + commodity.inbound_t * gateways
        outbound_t = share * stated_out_t + commodity.outbound_t * gateways
        shipped = flow.sum(axis=1)
        received = flow.sum(axis=0)
        if inbound_t.any():
            flow[outer] += _spread(scenario, inbound_t, received, commodity.receiver_sectors, km[outer])
        if outbound_t.any():
            flow[:, outer] += _spread(scenario, outbound_t, shipped, commodity.shipper_sectors, km.T[outer]).T
        flow[np.ix_(outer, outer)] += share * through_t


def with_external(scenario: Scenario, figures: np.ndarray, tonnes: np.ndarray) -> np.ndarray:
    """Establishments or employees by zone, where an external zone has as many for each of its `tonnes` as
    the region has."""
    outside = scenario.zones.external
    if not tonnes[outside].any():
        return figures
    inner_t = max(tonnes[~outside].sum(), tonnes[outside].sum() / _MOST_OUTSIDE)
    return np.where(outside, tonnes * figures[~outside].sum() / inner_t, figures)


def _commodity_shares(scenario: Scenario, flows: list[np.ndarray]) -> np.ndarray:
    """As given, or else as the commodities' own crossing tonnes are, or else as all their tonnes.

    Goods that restock stores follow shoppers alone.
    """
    settings = scenario.settings
    freight = np.array([goods.kg_per_store_visit is None for goods in settings.commodities.values()])
    weights = freight * np.array([flow.sum() for flow in flows])
    crossing_t = np.array([goods.inbound_t + goods.outbound_t for goods in settings.commodities.values()])
    if crossing_t.any():
        weights = np.where(crossing_t > 0, crossing_t, weights)
    if given := settings.external.commodities:
        weights = np.array([given.get(name, 0.0) for name in settings.commodities])
    weights = weights if weights.any() else freight
    return np.asarray(weights / weights.sum())


def _spread(
    scenario: Scenario, tonnes: np.ndarray, weight: np.ndarray, sectors: dict[str, float], km: np.ndarray
) -> np.ndarray:
    """Each external zone's tonnes (a row) over the inner zones that a road joins it to."""
    zones = scenario.zones
    settings = scenario.settings
    weight = weight * ~zones.external
    if not weight.any():  # the commodity does not move inside the region
        weight = weighted_jobs(settings, zones, sectors)
    open_to = np.isfinite(km) & (weight > 0)
    if (stranded := (tonnes[:, 0] > 0) & ~open_to.any(axis=1)).any():
        code = zones.ids[np.flatnonzero(zones.external)[stranded.argmax()]]
        named = "' or '".join(sectors)
        raise InputError(f"external: no road joins zone {code} to a zone where '{named}' has freight")
    km = np.where(open_to, km, 0.0)
    beyond_km = np.maximum(km - km.min(axis=1, keepdims=True, where=open_to, initial=km.max()), 0)
    pull = open_to * weight * np.exp(-settings.external.beta * beyond_km)
    return np.asarray(tonnes * _row_shares(pull))


def _through(scenario: Scenario) -> np.ndarray:
    """Tonnes by entry and exit. Where no exits are named, each zone lets out as nearly as can be what it
    lets in."""
    zones = scenario.zones
    entering = zones.columns["through_t"]
    ends = np.flatnonzero(entering)
    tonnes = np.zeros((len(zones), len(zones)))
    pairs = np.ix_(ends, ends)
    part = np.isfinite(scenario.skims.distance_km[pairs]) * (1 - np.eye(len(ends)))
    if (stranded := ~part.any(axis=1)).any():
        code = zones.ids[ends[stranded.argmax()]]
        raise InputError(f"external: no road joins zone {code} to another that has through_t")
    for _ in range(_SWEEPS):
        part = entering[ends, None] * _row_shares(entering[ends] * _row_shares(part.T).T)
    tonnes[pairs] = part
    for code, entry in scenario.settings.external.zones.items():
        for other, amount in entry.through_t.items() if isinstance(entry.through_t, dict) else ():
            tonnes[zones.index(code), zones.index(other)] += amount
    return tonnes


def _row_shares(matrix: np.ndarray) -> np.ndarray:
    return np.asarray(matrix / np.maximum(matrix.sum(axis=1, keepdims=True), np.finfo(float).tiny))
