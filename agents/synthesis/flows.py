"""Zone totals and zone-to-zone flows: how much each commodity generates, and where people shop."""

import numpy as np

from agents.population import Catchments
from calibration.kernels.gravity import distribute
from scenarios.scenario import Scenario
from scenarios.settings.demand import Commodity

# Store visits an adult makes a day. It only fixes the unit of a store's `flow_kg_day`, and with that how many
# suppliers it has; the tonnes that stores really sell follow the visits drawn.
REFERENCE_VISITS = 0.25


def catchments(scenario: Scenario) -> Catchments:
    """Huff's model: a zone draws shoppers in proportion to its stores, less with distance."""
    rules, quantity = scenario.settings.households, scenario.zones.quantity
    km = scenario.skims.distance_km.copy()
    np.fill_diagonal(km, np.minimum(km.diagonal(), rules.local_trip_km))
    stores = quantity(rules.stores)
    reachable = np.isfinite(km) & (stores > 0)
    km = np.where(reachable, km, 0.0)
    nearest = np.min(km, axis=1, keepdims=True, where=reachable, initial=km.max())
    pull = reachable * stores * np.exp(-rules.store_decay_per_km * np.maximum(km - nearest, 0))
    shares = pull / np.maximum(pull.sum(axis=1, keepdims=True), np.finfo(float).tiny)
    adults = quantity(rules.population) * (1 - quantity(rules.child_share))
    return Catchments(adults, shares, (shares * km).sum(axis=1))


def commodity_flows(scenario: Scenario, commodity: Commodity, shopping: Catchments) -> np.ndarray:
    """Tonnes on a weekday, from zone to zone."""
    sectors, quantity = scenario.settings.sectors, scenario.zones.quantity
    by_default = sectors[commodity.shipper_sector].employees, sectors[commodity.receiver_sector].employees
    generation = quantity(by_default[0] if commodity.generation is None else commodity.generation)
    attraction = quantity(by_default[1] if commodity.attraction is None else commodity.attraction)
    total = commodity.tonnes_per_day
    if commodity.kg_per_store_visit is not None:
        attraction = (
            shopping.adults @ shopping.shares * REFERENCE_VISITS * commodity.kg_per_store_visit / 1000
        )
        total = attraction.sum()
    if total is not None and generation.any():
        generation = generation * total / generation.sum()
    return distribute(generation, attraction, _separation_km(scenario), commodity.beta, commodity.decay)


def _separation_km(scenario: Scenario) -> np.ndarray:
    """Road distance. Zones with no road between them still trade, so for them a straight line stands in."""
    skims = scenario.skims
    x, y = skims.xy_km.T
    straight = scenario.settings.skims.detour * np.hypot(x[:, None] - x, y[:, None] - y)
    return np.where(np.isfinite(skims.distance_km), skims.distance_km, straight)
