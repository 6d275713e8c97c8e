"""The lots of goods that have a kind: of the kind's sizes, and never more than a truck holds.

A kind says what share of its tonnes go in lots of each size. Every shipper's tonnes are laid along that
distribution, with its largest customers at the top. This gives each customer a usual lot. Then

    lot = usual lot × the kernel's lot today ÷ the kernel's lot at list prices before any policy

So the kind sets the size of lots, and the kernel how they vary and how they answer to prices.
"""

from collections.abc import Callable

import numpy as np

from agents.offers.cargo import Cargo
from agents.offers.costs import Costs
from agents.offers.lines import Lines
from agents.offers.modes import Modes, typical_lot_kg
from agents.offers.prices import ListPrices, Trip
from agents.offers.tariff import Tariff
from agents.state.columns import Table, groups, shares_within, slices
from agents.state.population import Population
from agents.state.streams import Streams
from calibration.kernels import ModeLot, Random
from calibration.kernels.logit.choice_set import Available
from calibration.kernels.mode_lot.kernel import Sampler
from scenarios.parsing.expressions import Columns
from scenarios.policies.in_force import former_rules
from scenarios.scenario import Scenario
from scenarios.settings.demand import JOINT
from scenarios.settings.demand.goods import Kind

# A customer that takes truckloads would take this many at once, so that nearly all its orders are full.
_TRUCKLOADS_WANTED = 2.5
_LIGHTEST_OF_FIRST_CLASS = 0.2  # as a share of its heaviest lot


class LotsOfKinds(ModeLot):
    """The kernel of mode and lot, with its lots scaled and bounded by the columns of `lot_terms`."""

    def sampler(self, table: Columns, available: Available = None, copies: int = 1) -> Sampler:
        draw = super().sampler(table, available, copies)
        if "lot_factor" not in table:
            return draw
        factor = np.repeat(table["lot_factor"], copies)
        least_kg = np.repeat(table["least_lot_kg"], copies)
        most_kg = np.repeat(table["most_lot_kg"], copies)

        def scaled(random: Random) -> tuple[np.ndarray, np.ndarray]:
            mode, lot_kg = draw(random)
            return mode, np.clip(lot_kg * factor, least_kg, most_kg)

        return scaled


def lot_terms(
    scenario: Scenario,
    population: Population,
    cargo: Cargo,
    goods: Callable[[np.ndarray], Table],
    streams: Streams,
) -> Table:
    """Return each customer's `lot_factor`, `least_lot_kg` and `most_lot_kg`; nothing if no goods have a kind.

    `goods` gives what the kernel reads of some customers.
    """
    if not cargo.has_kinds:
        return {}
    settings = scenario.settings
    customers = population.customers
    commodity = population.shippers.commodity[customers.shipper]
    truckload_kg = cargo.truckload_kg()[customers.shipper]
    place = _place_in_shippers_tonnes(population, streams)
    is_outside = scenario.zones.external[population.sites.zone]
    crosses_boundary = is_outside[population.shippers.site[customers.shipper]] | is_outside[customers.site]

    factor = np.ones(len(commodity))
    least_kg = np.zeros(len(commodity))
    most_kg = np.full(len(commodity), np.inf)
    reference = _ReferenceLots(scenario, population, goods)
    has_kind = [bool(each.kind) for each in settings.commodities.values()]
    for which, rows in groups(commodity):
        kind = cargo.kinds[which]
        if kind.unit_kg is not None:
            least_kg[rows] = kind.unit_kg
            most_kg[rows] = kind.unit_kg
        elif has_kind[which]:
            most_kg[rows] = truckload_kg[rows]
            if not kind.is_collected:  # smaller lots have been put together before they reach the boundary
                least_kg[rows] = np.where(crosses_boundary[rows], settings.freight.boundary_lot_kg, 0)
            if kind.lot_kg:
                usual_kg = _usual_lot_kg(kind, place[rows], truckload_kg[rows])
                # What a customer needs in one day comes as one lot.
                factor[rows] = np.maximum(usual_kg, customers.flow_kg_day[rows]) / reference.lot_kg(rows)
    return {"lot_factor": factor, "least_lot_kg": np.minimum(least_kg, most_kg), "most_lot_kg": most_kg}


def _place_in_shippers_tonnes(population: Population, streams: Streams) -> np.ndarray:
    """Line up each shipper's customers by size from 0 to 1, and pick a point within each one's share."""
    customers = population.customers
    in_order = np.lexsort((customers.flow_kg_day, customers.shipper))
    shipper = customers.shipper[in_order]
    share = shares_within(shipper, customers.flow_kg_day[in_order])
    before = np.cumsum(share) - share
    before -= before[np.searchsorted(shipper, shipper)]
    place = np.empty(len(in_order))
    place[in_order] = before + share * streams.uniform("usual lot", customers.key[in_order])
    return place


def _usual_lot_kg(kind: Kind, place: np.ndarray, truckload_kg: np.ndarray) -> np.ndarray:
    """Read lots off a kind's distribution. Beyond its last weight come the truckloads."""
    edges_kg = [_LIGHTEST_OF_FIRST_CLASS * kind.lot_kg[0], *kind.lot_kg]
    lot_kg = np.exp(np.interp(place, [0, *kind.lot_shares], np.log(edges_kg)))
    return np.where(place > kind.lot_shares[-1], _TRUCKLOADS_WANTED * truckload_kg, lot_kg)


class _ReferenceLots:
    """The kernel's lots by truck, at prices and over distances that no policy changes."""

    def __init__(
        self, scenario: Scenario, population: Population, goods: Callable[[np.ndarray], Table]
    ) -> None:
        self._scenario = scenario
        self._population = population
        self._goods = goods
        self._kernel = ModeLot(scenario.kernels[JOINT])
        former = Costs(Tariff.without_paths(scenario, former_rules(scenario.settings, scenario.zones)))
        prices = ListPrices(former, Lines(scenario), population.sites, np.empty(0, np.int64), self._trips)
        self._modes = Modes(scenario, prices)

    def lot_kg(self, customer: np.ndarray) -> np.ndarray:
        """Return the lot below which half of each customer's tonnes would go."""
        return np.concatenate([self._lot_kg(customer[rows]) for rows in slices(len(customer))])

    def _lot_kg(self, customer: np.ndarray) -> np.ndarray:
        kernel = self._kernel
        goods = self._goods(customer)
        ends = self._population.ends(customer) | {"weight_kg": typical_lot_kg(goods["flow_kg_day"])}
        offered = self._modes.truck_alone(kernel.alternatives, ends)
        middle = np.full(len(customer), 0.5)
        mode, median_kg = kernel.draw(goods | offered.columns, lambda _: middle, offered.available)
        # Large lots hold more than their share of the tonnes.
        sigma = kernel.by_mode("sigma")[mode] if kernel.log_lots else 0.0
        return np.asarray(median_kg * np.exp(sigma**2))

    def _trips(self, origin: np.ndarray, destination: np.ndarray) -> Trip:
        """Return the straight line with the usual detour, driven at the skims' speed."""
        sites = self._population.sites
        skims = self._scenario.skims
        rules = self._scenario.settings.skims
        km = rules.detour * np.hypot(*(sites.xy_km[origin] - sites.xy_km[destination]).T)
        pair = sites.zone[origin], sites.zone[destination]
        skim_km = skims.distance_km[pair]
        h_per_km = np.full(len(km), 1 / rules.trunk_kmh)
        np.divide(skims.time_h[pair], skim_km, out=h_per_km, where=np.isfinite(skim_km) & (skim_km > 0))
        return km, km * h_per_km
