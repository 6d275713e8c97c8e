"""The offer of ships and trains, and the room that is left on them."""

from typing import Any, NamedTuple

import numpy as np

from agents.offers.costs import Costs
from agents.offers.lines import NONE, Lines
from agents.state.columns import groups, take
from agents.state.population import Population
from scenarios import Market, Offer, Quote, Stage
from scenarios.policies.offers import Orders
from scenarios.settings.logistics import DRAYAGE

_DAYS_TO_PORT = 2  # a booking is made so long before the first departure that it could catch
_LIKING_H = 1e-6  # too little to do more than break a tie between parallel lines
_FULL_H = 1e6  # puts a full line behind every one that has room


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
        self._ports = population.ports.ravel()
        self._costs = costs
        self.lines = lines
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

    def among_parallel(self, orders: Orders, lines: np.ndarray) -> np.ndarray:
        """Exchange each of the orders' `lines` for the one between the same terminals that arrives first.

        `lines` has a row for each order and a column for each of its routes. What is booked counts, so a
        second operator takes over as the first fills up. Of lines that are equally quick the cheaper is
        taken, and of equal lines each shipper has its favourite. Those in `orders["refused"]` are left out.
        """
        parallel = self.lines.parallel
        if parallel.shape[1] == 1:
            return lines
        lines = lines.copy()
        burden_h = self._burden_h()
        for route in range(lines.shape[1]):
            rows = np.flatnonzero((lines[:, route] != NONE) & (parallel[lines[:, route], 1] != NONE))
            these = take(dict(orders), rows)
            rivals = parallel[lines[rows, route]]
            excluded = np.delete(lines[rows], route, axis=1)  # they are on offer as other routes
            if "refused" in these:
                excluded = np.column_stack([excluded, these["refused"]])
            liking = [self.market.random(f"operator/{k}", these) for k in range(rivals.shape[1])]
            hours = burden_h[rivals] + _LIKING_H * np.transpose(liking)
            hours[(rivals == NONE) | (rivals[:, :, None] == excluded[:, None, :]).any(axis=2)] = np.inf
            has_choice = np.isfinite(hours).any(axis=1)
            lines[rows[has_choice], route] = rivals[has_choice, hours[has_choice].argmin(axis=1)]
        return lines

    def _burden_h(self) -> np.ndarray:
        """By line, the hours until a load booked now arrives: far more if full, and inf if not run."""
        departures_missed = np.maximum(self.booked_kg / self._capacity_kg - 1, 0)
        hours = self.lines.hours + departures_missed * 7 * 24 / self.lines.frequency
        hours += _FULL_H * (self.booked_kg >= self._room_kg)
        fares = np.repeat(self._costs.fares, 2)
        hours += 2 * _LIKING_H * np.unique(fares, return_inverse=True)[1]
        return np.where(np.isfinite(fares), hours, np.inf)

    def chain(self, orders: Orders) -> list[Any]:
        market = self.market
        line = orders["line"]
        drayage = self.market.settings.drayage
        board = self._ports[line]
        alight = self._ports[line ^ 1]
        return [
            Stage(DRAYAGE, "access", drayage, market.carrier_of(orders), market.site_of(board)),
            Sailing(line, market.site_of(alight)),
            Stage(DRAYAGE, "egress", drayage, alight, orders["door"], pooled=True),
        ]

    def quote(self, orders: Orders) -> Quote:
        line = orders["line"]
        by_truck = super().quote(orders)
        missed = np.maximum(self.booked_kg[line] // self._capacity_kg[line] - 1, 0)
        hours = self.lines.hours[line] + missed * 7 * 24 / self.lines.frequency[line]
        fare_per_kg = self._costs.fares[line // 2] / 1000
        return Quote(by_truck.per_shipment, by_truck.per_kg + fare_per_kg, by_truck.hours + hours)
