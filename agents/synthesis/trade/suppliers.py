"""Customers choose their suppliers again as contracts come up, at the costs that policies have brought."""

import numpy as np

from agents.offers.costs import Costs
from agents.state.columns import groups
from agents.state.population import Population
from agents.state.streams import Streams
from agents.synthesis.trade.flows import commodity_flows
from agents.synthesis.trade.pairs import ZonePairs
from scenarios import Scenario

_MEAN_LOAD = 0.3
_WORKING_HOURS = (7.0, 17.0)
_LEAST_KM = 0.1
_LEAST_RATIO = 0.1


def cost_ratio(scenario: Scenario, today: Costs, former: Costs, hours: np.ndarray) -> np.ndarray:
    """By pair of zones, what it costs to drive there and back over what it did.

    `hours`, by use and vehicle type, say which trucks do the work, so that a price on others counts for
    nothing.
    """
    skims = scenario.skims
    vehicles = list(scenario.settings.vehicles.values())
    ratio = np.ones(skims.distance_km.shape)
    if not hours.any() or not (scenario.settings.policies or scenario.settings.former_prices):
        return ratio
    origin, destination = np.nonzero(np.isfinite(skims.distance_km))
    zones = road = origin, destination
    km = 2 * np.maximum(skims.distance_km[road], _LEAST_KM)
    driving_h = np.maximum(2 * skims.time_h[road], 1e-6)
    totals = np.zeros((2, len(km)))
    for use, kind in zip(*np.nonzero(hours), strict=True):
        for total, costs in zip(totals, (today, former), strict=True):
            if (paths := costs.tariff.paths) is not None:
                km, driving_h = (matrix[road] for matrix in paths.round_trips(use, kind, skims))
                km = np.maximum(km, 2 * _LEAST_KM)
                driving_h = np.maximum(driving_h, 1e-6)
            energy = km * vehicles[kind].energy.at(km / driving_h, _MEAN_LOAD)
            cost = costs.tours(
                use, kind, costs.wage(scenario.settings.carriers.employees), driving_h, km, energy
            )
            if costs.tariff.expected.any:
                cost += costs.tariff.expected.round_trips(use, kind, zones, km, _WORKING_HOURS)
            total += hours[use, kind] * cost
    ratio[road] = np.maximum(
        np.divide(totals[0], totals[1], out=np.ones(len(km)), where=totals[1] > 0), _LEAST_RATIO
    )
    return ratio


def change_suppliers(scenario: Scenario, population: Population, ratio: np.ndarray, streams: Streams) -> bool:
    """Move as few customers as will give the gravity model's new flows. Returns whether any moved.

    Where a flow shrinks, that share of its customers leave, and their shippers take on receivers in the zones
    whose flows grow. So each shipper keeps its tonnes, and each zone on average receives what it did.
    """
    horizon_years = scenario.settings.horizon_years
    rules = scenario.settings.shippers
    renewed = 1.0 if horizon_years is None else -np.expm1(-horizon_years / rules.contract_years)
    if not renewed or (ratio == 1).all():
        return False
    customers = population.customers
    zone = population.sites.zone
    pairs = ZonePairs(scenario)
    before, after = (commodity_flows(scenario, population.catchments, pairs, r) for r in (None, ratio))
    sites = customers.site.copy()
    for commodity, rows in groups(population.shippers.commodity[customers.shipper]):
        old = before[commodity]
        new = after[commodity]
        origin = zone[population.shippers.site[customers.shipper[rows]]]
        destination = zone[sites[rows]]
        gains = np.maximum(new - old, 0) * (np.bincount(destination, minlength=len(old)) > 0)
        leaves = streams.uniform("contract", customers.key[rows]) < renewed * (
            1 - new[origin, destination] / old[origin, destination]
        )
        movers = np.flatnonzero(leaves & gains.any(axis=1)[origin])
        keys = customers.key[rows[movers]]
        u = streams.uniform("new zone", keys)
        to_zone = np.empty(len(movers), np.int64)
        for home, these in groups(origin[movers]):
            cumulative = np.cumsum(gains[home])
            to_zone[these] = np.searchsorted(cumulative / cumulative[-1], u[these], side="right")
        # The new receiver is one that already buys this commodity there.
        by_zone = np.argsort(destination, kind="stable")
        counts = np.bincount(destination, minlength=len(old))
        rank = (streams.uniform("new receiver", keys) * counts[to_zone]).astype(np.int64)
        customers.site[rows[movers]] = sites[rows[by_zone[(np.cumsum(counts) - counts)[to_zone] + rank]]]
    return bool((customers.site != sites).any())
