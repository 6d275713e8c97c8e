"""The offer of ships and trains, and the room that is left on them."""

from typing import Any, NamedTuple

import numpy as np

from agents.offers.costs import Costs
from agents.offers.lines import Lines
from agents.state.columns import groups
from agents.state.population import Population
from scenarios import Market, Offer, Quote, Stage
from scenarios.policies.offers import Orders
from scenarios.settings.logistics import DRAYAGE

_DAYS_TO_PORT = 2  # a booking is made so long before the first departure that it could catch


class Sailing(NamedTuple):
    """The stage of a chain that is spent on board."""

    line: np.ndarray
    to: np.ndarray


class Scheduled(Offer):
    """A truck to the terminal, the first departure with room, and a truck to the door. Orders have a `line`.

    Attributes:
        booked_kg: By line, what has been accepted and has not left yet, expanded.
    """

    operation = DRAYAGE

    def __init__(self, market: Market, population: Population, costs: Costs, lines: Lines) -> None:
        super().__init__(market)
        self._ports, self._costs, self.lines = population.ports.ravel(), costs, lines
        self._capacity_kg = np.repeat([1000.0 * s.capacity_t for s in market.settings.services.values()], 2)
        self._room_kg = self._capacity_kg * (1 + _DAYS_TO_PORT * lines.frequency / 7)
        self.booked_kg = np.zeros(len(self._ports))

    def takes(self, orders: Orders, operation: str) -> np.ndarray:
        """Where there is no road, goods queue for as long as it takes."""
        line = orders["line"]
        fits = (self.booked_kg[line] < self._room_kg[line]) & (orders["weight_kg"] <= self._room_kg[line])
        return np.asarray(fits | ~orders["has_road"])

    def book(self, orders: Orders) -> np.ndarray:
        """Accept orders, which have an `expansion` and a `key`, while room lasts. Returns which were."""
        accepted = self.takes(orders, DRAYAGE)
        for line, rows in groups(orders["line"]):
            rows = rows[accepted[rows]]
            rows = rows[np.argsort(orders["key"][rows])]  # so that no zone is served first
            kg = orders["weight_kg"][rows] * orders["expansion"][rows]
            in_time = (self.booked_kg[line] + np.cumsum(kg) - kg < self._room_kg[line]) | ~orders["has_road"][
                rows
            ]
            accepted[rows] = in_time
            self.booked_kg[line] += kg[in_time].sum()
        return accepted

    def chain(self, orders: Orders) -> list[Any]:
        market, line, drayage = self.market, orders["line"], self.market.settings.drayage
        board, alight = self._ports[line], self._ports[line ^ 1]
        return [
            Stage(DRAYAGE, "access", drayage, market.carrier_of(orders), market.site_of(board)),
            Sailing(line, market.site_of(alight)),
            Stage(DRAYAGE, "egress", drayage, alight, orders["door"], pooled=True),
        ]

    def quote(self, orders: Orders) -> Quote:
        line, by_truck = orders["line"], super().quote(orders)
        missed = np.maximum(self.booked_kg[line] // self._capacity_kg[line] - 1, 0)
        hours = self.lines.hours[line] + missed * 7 * 24 / self.lines.frequency[line]
        fare_per_kg = self._costs.fares[line // 2] / 1000
        return Quote(by_truck.per_shipment, by_truck.per_kg + fare_per_kg, by_truck.hours + hours)
