"""A mode's price and time between two sites, as the mode kernels read them.

`ends` has `origin`, `door` and a typical `weight_kg`. The rate is that of a tonne in a full truck of the
largest type. The `shipment_cost` is the part of the lowest hired quote that does not grow with the lot.
"""

from collections.abc import Callable, Sequence

import numpy as np

from agents.offers.costs import Costs
from agents.offers.estimates import Haul, list_price
from agents.offers.lines import Lines
from agents.offers.market import Market
from agents.state.columns import Table
from agents.state.sites import Sites
from scenarios import Quote
from scenarios.policies.rules import FOR_HIRE
from scenarios.settings.logistics import CHARTERS, OPERATIONS, OWN_OPERATIONS

Trip = tuple[np.ndarray, np.ndarray]  # km and driving hours
Trips = Callable[[np.ndarray, np.ndarray], Trip]

_HIRED = [name for name in OPERATIONS if name not in OWN_OPERATIONS]


class ListPrices:
    """Before there are agents: from the formula alone. `boarding` is the site where each line starts."""

    def __init__(self, costs: Costs, lines: Lines, sites: Sites, boarding: np.ndarray, trips: Trips) -> None:
        self.costs = costs
        self.lines = lines
        self.sites = sites
        self.boarding = boarding
        self.trips = trips
        settings = costs.settings
        self._full_kg = max(
            settings.vehicles[n].capacity_kg for n in settings.operations.hire_charter_large.vehicles
        )

    def by_road(self, ends: Table, trip: Trip, expressway: bool = False) -> Table:
        return self.listed(ends, trip, expressway)

    def by_line(self, ends: Table, line: np.ndarray) -> Table:
        legs = ends | {"door": self.boarding[line]}, ends | {"origin": self.boarding[line ^ 1]}
        access, egress = (
            self.listed(leg, self.trips(leg["origin"], leg["door"]), spot_market=False) for leg in legs
        )
        on_board = {"rate": self.costs.fares[line // 2], "hours": self.lines.hours[line], "shipment_cost": 0}
        return {name: access[name] + on_board[name] + egress[name] for name in access}

    def has_room(self, ends: Table, line: np.ndarray) -> np.ndarray:
        return np.ones(len(line), bool)

    def among_parallel(self, ends: Table, lines: np.ndarray) -> np.ndarray:
        """Nothing is booked yet, so the best lines stay the best."""
        return lines

    def listed(self, ends: Table, trip: Trip, expressway: bool = False, spot_market: bool = True) -> Table:
        costs = self.costs
        km, hours = trip
        hours, toll = costs.by_expressway(km, hours) if expressway else (hours, np.zeros(1))
        at = ends["origin"]
        to = ends["door"]
        places = self.sites.places(costs.rules, at), self.sites.places(costs.rules, to)
        haul = Haul(km, hours, self.sites.zone[at], self.sites.zone[to], places, toll)

        def quote(operation: str, weight_kg: np.ndarray) -> Quote:
            tour = getattr(costs.settings.operations, operation)
            estimate = list_price(costs, tour, FOR_HIRE, haul, weight_kg, spot_market)
            return Quote(estimate.per_shipment, estimate.per_kg, costs.with_rests(FOR_HIRE, hours))

        full = quote("hire_charter_large", np.full(len(km), self._full_kg))
        return self._columns(full, [quote(name, ends["weight_kg"]) for name in CHARTERS], ends["weight_kg"])

    def _columns(self, full: Quote, typical: Sequence[Quote], weight_kg: np.ndarray) -> Table:
        lowest = np.argmin([quote.cost(weight_kg) for quote in typical], axis=0)
        per_shipment = np.choose(lowest, [quote.per_shipment for quote in typical])
        return {
            "rate": 1000 * (full.per_shipment / self._full_kg + full.per_kg),
            "hours": full.hours,
            "shipment_cost": np.maximum(
                np.where(np.isinf(per_shipment), full.per_shipment, per_shipment), 1e-9
            ),
        }


class QuotedPrices(ListPrices):
    """From today's offers. `ends` also has `shipper`, `household` and `has_road`."""

    def __init__(self, market: Market, sites: Sites, boarding: np.ndarray) -> None:
        super().__init__(market.costs, market.scheduled.lines, sites, boarding, sites.trips)
        self._market = market

    def by_road(self, ends: Table, trip: Trip, expressway: bool = False) -> Table:
        orders = ends | {"distance_km": trip[0], "expressway": np.full(len(trip[0]), expressway)}
        full = self._market.usual["hire_charter_large"].quote(self._in_full(orders))
        return self._columns(full, [self._market.quote(name, orders) for name in _HIRED], ends["weight_kg"])

    def by_line(self, ends: Table, line: np.ndarray) -> Table:
        orders = ends | {"line": line}
        offer = self._market.scheduled
        return self._columns(offer.quote(self._in_full(orders)), [offer.quote(orders)], ends["weight_kg"])

    def has_room(self, ends: Table, line: np.ndarray) -> np.ndarray:
        """Whether the lot fits is seen once it is chosen."""
        return self._market.scheduled.takes(ends | {"line": line, "weight_kg": np.zeros(len(line))}, "")

    def among_parallel(self, ends: Table, lines: np.ndarray) -> np.ndarray:
        """As `Scheduled.among_parallel`."""
        return self._market.scheduled.among_parallel(ends, lines)

    def _in_full(self, orders: Table) -> Table:
        return orders | {"weight_kg": np.full(len(orders["origin"]), self._full_kg)}
