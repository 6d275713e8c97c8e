"""Zone totals and zone-to-zone flows: how much each commodity generates, and where people shop."""

from functools import cache

import numpy as np

from agents.state.population import REFERENCE_VISITS, Catchments
from agents.synthesis.trade.external import add_external_flows
from agents.synthesis.trade.lognormal import impedance_between_zones
from agents.synthesis.trade.pairs import ZonePairs
from calibration.kernels import BoxCox
from calibration.kernels.gravity.balancing import balance
from calibration.kernels.gravity.kernel import Gravity, distribute
from scenarios.demand.control_totals import control_total
from scenarios.demand.sectors import weighted_jobs
from scenarios.errors import InputError
from scenarios.parsing.documents import Formula
from scenarios.region.pairs import impedance
from scenarios.scenario import Scenario
from scenarios.settings.demand import Commodity

_MOST_SHIFT = 10.0  # in the logarithm of an observed flow


def catchments(scenario: Scenario) -> Catchments:
    """Huff's model: a zone draws shoppers in proportion to its stores, less with distance."""
    rules = scenario.settings.households
    quantity = scenario.zones.quantity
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


def commodity_flows(
    scenario: Scenario, shopping: Catchments, pairs: ZonePairs, cost_ratio: np.ndarray | None = None
) -> list[np.ndarray]:
    """For each commodity, tonnes on a weekday from zone to zone.

    Where transport costs `cost_ratio` times what it did, two zones count as that many times as far apart.
    """
    ratio = 1.0 if cost_ratio is None else cost_ratio
    settings = scenario.settings
    zones = scenario.zones
    skimmed = cache(lambda kind: impedance(kind, zones, scenario.skims, settings.skims))

    def flows(name: str, commodity: Commodity) -> np.ndarray:
        if commodity.flows is not None:
            tonnes = _observed(scenario, name)
            return tonnes if cost_ratio is None else _pivoted(tonnes, skimmed("distance"), cost_ratio)
        totals = zone_totals(scenario, name, shopping)
        if commodity.haul_km is not None and not commodity.distribution:
            apart = impedance_between_zones(
                ratio * skimmed("distance"), commodity.haul_km, commodity.haul_spread
            )
            return distribute(*totals, apart, beta=1.0)
        if not commodity.distribution:
            return distribute(*totals, ratio * skimmed("distance"), commodity.beta, commodity.decay)
        kernel = scenario.kernels[commodity.distribution]
        apart = pairs.impedance(name) if kernel.impedance == "logsum" else skimmed(kernel.impedance)
        return Gravity(kernel).predict(zones.ids, *totals, ratio * apart)

    matrices = [flows(name, commodity) for name, commodity in settings.commodities.items()]
    add_external_flows(scenario, matrices)
    return matrices


def _pivoted(tonnes: np.ndarray, km: np.ndarray, cost_ratio: np.ndarray) -> np.ndarray:
    """An observed table at other costs, with the same zone totals.

    It has no decay of its own, so it takes that of an exponential spread of hauls with its mean and variance.
    """
    if not tonnes.any():
        return tonnes
    mean_km = np.average(km, weights=tonnes)
    beta = mean_km / max(np.average((km - mean_km) ** 2, weights=tonnes), mean_km**2, 1e-9)
    weight = tonnes * np.exp(-np.clip(beta * km * (cost_ratio - 1), -_MOST_SHIFT, _MOST_SHIFT))
    u, v = balance(weight, tonnes.sum(axis=1), tonnes.sum(axis=0))
    return np.asarray(u[:, None] * weight * v)


def _observed(scenario: Scenario, name: str) -> np.ndarray:
    """A flow table. A control total scales the flows inside the region, and leaves the others as they are."""
    settings = scenario.settings
    outside = scenario.zones.external
    tonnes: np.ndarray = np.nan_to_num(scenario.flows[f"commodities.{name}.flows"])
    tonnes[outside, outside] = 0  # what stays within an external zone never touches the region
    total = control_total(settings, settings.commodities[name], scenario.zones).tonnes
    if total is not None:
        inner = np.ix_(~outside, ~outside)
        if total and not tonnes[inner].any():
            raise InputError(f"commodities.{name}: its flows have no tonnes inside the region to scale")
        tonnes[inner] *= total and total / tonnes[inner].sum()
    return tonnes


def zone_totals(scenario: Scenario, name: str, shopping: Catchments) -> tuple[np.ndarray, np.ndarray]:
    """The tonnes that each zone generates and attracts, with imports and exports. Both sum to the total."""
    settings = scenario.settings
    zones = scenario.zones
    commodity = settings.commodities[name]

    def weights(kernel: str, formula: Formula, sectors: dict[str, float]) -> np.ndarray:
        if kernel:
            inner = np.flatnonzero(~zones.external)
            predicted = np.zeros(len(zones))
            predicted[inner] = BoxCox(scenario.kernels[kernel]).predict(zones.columns.take(inner))
            return predicted
        return weighted_jobs(settings, zones, sectors) if formula is None else zones.quantity(formula)

    generation = weights(commodity.generation_kernel, commodity.generation, commodity.shipper_sectors)
    attraction = weights(commodity.attraction_kernel, commodity.attraction, commodity.receiver_sectors)
    total, imports, exports = control_total(settings, commodity, zones)
    if commodity.kg_per_store_visit is not None:
        attraction = (
            shopping.adults @ shopping.shares * REFERENCE_VISITS * commodity.kg_per_store_visit / 1000
        )
        total = attraction.sum()
        if not total:
            return attraction, attraction
    elif total is None:
        total = generation.sum() + imports.sum()
    return (
        _scaled(generation, imports, total, f"commodities.{name}: its generation"),
        _scaled(attraction, exports, total, f"commodities.{name}: its attraction"),
    )


def _scaled(weights: np.ndarray, traded: np.ndarray, total: float, what: str) -> np.ndarray:
    """The ports' tonnes, and the rest of the total shared out by the weights."""
    rest = total - traded.sum()
    if abs(rest) <= 1e-9 * total:
        return traded
    if rest < 0:
        raise InputError(f"{what} at ports is {traded.sum():,.0f} tonnes, above the total of {total:,.0f}")
    if not weights.any():
        raise InputError(
            f"{what} is 0 in every zone, which leaves {rest:,.0f} tonnes; check the zones' figures"
        )
    return np.asarray(weights * rest / weights.sum() + traded)
