"""What each mode offers between two sites: its price and its time, door to door."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from agents.offers.costs import Costs
from agents.offers.lines import NONE, Lines
from agents.state.columns import Table
from agents.state.sites import Sites
from scenarios.region.pairs import straight_km
from scenarios.scenario import Scenario
from scenarios.settings.modes import OFFER_COLUMNS, TRUCK, route_of

Trip = tuple[np.ndarray, np.ndarray]  # km and driving hours
Trips = Callable[[np.ndarray, np.ndarray], Trip]

_TRUCKS_A_WEEK = 7.0  # as a frequency: one can be had on any day


@dataclass
class ModeAttributes:
    columns: Table  # `distance_km`, and `<alternative>_<column>` for each of `OFFER_COLUMNS`
    available: Table
    driving_h: np.ndarray
    line: Table  # by alternative; `NONE` for a truck


class Market:
    """Today's offers between any two of `sites`. `boarding` is the site where each line starts."""

    def __init__(
        self,
        scenario: Scenario,
        costs: Costs,
        routes: Lines,
        sites: Sites,
        boarding: np.ndarray,
        trips: Trips | None = None,
    ) -> None:
        self._scenario, self._costs, self._routes = scenario, costs, routes
        self._sites, self._boarding, self._trips = sites, boarding, trips or sites.trips

    def offers(
        self, alternatives: Sequence[str], origin: np.ndarray, destination: np.ndarray, quickest: bool = False
    ) -> ModeAttributes:
        trip = self._trips(origin, destination)
        offered = self._nothing(alternatives, origin, destination, trip)
        by_road: dict[bool, Table] = {}
        ranks: dict[str, dict[str, int]] = {}
        for name in alternatives:
            mode, rank = route_of(name)
            if mode != TRUCK:
                ranks.setdefault(mode, {})[name] = rank
                continue
            if (fast := name.endswith("expressway")) not in by_road:
                by_road[fast] = self._by_road(trip, (origin, destination), fast)
            _enter(offered, name, by_road[fast])
        for mode, names in ranks.items():
            if self._routes.serves(mode):
                lines = self.lines(mode, origin, destination, max(names.values()) + 1, quickest)
                for name, rank in names.items():
                    offered.line[name] = lines[:, rank]
                    _enter(offered, name, self._by_line(lines[:, rank], origin, destination))
        return offered

    def truck_alone(
        self, alternatives: Sequence[str], origin: np.ndarray, destination: np.ndarray
    ) -> ModeAttributes:
        """Offers as if there were no other mode, and a road everywhere."""
        km, driving_h = trip = self._trips(origin, destination)
        offered = self._nothing(alternatives, origin, destination, trip)
        stand_in_km = offered.columns["distance_km"]
        stand_in_h = np.where(
            np.isfinite(km), driving_h, stand_in_km / self._scenario.settings.skims.trunk_kmh
        )
        _enter(offered, TRUCK, self._by_road((stand_in_km, stand_in_h), (origin, destination)))
        return offered

    def lines(
        self, mode: str, origin: np.ndarray, destination: np.ndarray, count: int = 1, quickest: bool = False
    ) -> np.ndarray:
        """The best of a mode's lines that run today."""
        self._routes.set_running(np.isfinite(self._costs.fares))
        return self._routes.best(
            mode, self._sites.zone[origin], self._sites.zone[destination], count, quickest
        )

    def between(self, offered: ModeAttributes, origin: np.ndarray, destination: np.ndarray) -> Table:
        """What a mode tree may read of the two zones."""
        i, j = self._sites.zone[origin], self._sites.zone[destination]
        return {
            "straight_km": straight_km(self._scenario.zones, self._scenario.skims, i, j),
            "same_zone": (i == j) * 1.0,
            "has_road": np.isfinite(offered.driving_h) * 1.0,
        }

    def _nothing(
        self, alternatives: Sequence[str], origin: np.ndarray, destination: np.ndarray, trip: Trip
    ) -> ModeAttributes:
        km, xy_km = trip[0].copy(), self._sites.xy_km
        cut_off = np.flatnonzero(np.isinf(km))
        km[cut_off] = np.hypot(*(xy_km[origin[cut_off]] - xy_km[destination[cut_off]]).T)
        never = np.broadcast_to(np.inf, len(km))
        return ModeAttributes(
            {"distance_km": km} | {f"{name}_{key}": never for name in alternatives for key in OFFER_COLUMNS},
            dict.fromkeys(alternatives, np.zeros(len(km), bool)),
            trip[1],
            dict.fromkeys(alternatives, np.broadcast_to(NONE, len(km))),
        )

    def _by_road(self, trip: Trip, ends: tuple[np.ndarray, np.ndarray], expressway: bool = False) -> Table:
        """A tonne in a full truck, which pays any toll both ways."""
        settings, road = self._scenario.settings, np.isfinite(trip[0])
        km, driving_h, toll = trip[0][road], trip[1][road], np.zeros(1)
        if expressway:
            driving_h, toll = self._costs.by_expressway(km, driving_h)
        full_kg = max(
            settings.vehicles[n].capacity_kg for n in settings.operations.hire_charter_large.vehicles
        )
        rate, hours = np.full((2, len(road)), np.inf)
        zones = tuple(self._sites.zone[site[road]] for site in ends)
        rate[road] = self._costs.truckload_rate((km, driving_h, zones)) + 2000 * toll / full_kg
        hours[road] = driving_h + driving_h // settings.drivers.driving_h * settings.drivers.rest_h
        frequency = np.broadcast_to(_TRUCKS_A_WEEK, len(road))
        return {"rate": rate, "hours": hours, "frequency": frequency, "truck_km": trip[0]}

    def _by_line(self, lines: np.ndarray, origin: np.ndarray, destination: np.ndarray) -> Table:
        rows = np.flatnonzero(lines != NONE)
        line = lines[rows]
        legs = (origin[rows], self._boarding[line]), (self._boarding[line ^ 1], destination[rows])
        access, egress = (self._by_road(self._trips(*ends), ends) for ends in legs)
        columns = {key: np.full(len(lines), np.inf) for key in OFFER_COLUMNS}
        columns["rate"][rows] = access["rate"] + self._costs.fares[line // 2] + egress["rate"]
        columns["hours"][rows] = access["hours"] + self._routes.hours[line] + egress["hours"]
        columns["frequency"][rows] = self._routes.frequency[line]
        columns["truck_km"][rows] = access["truck_km"] + egress["truck_km"]
        return columns


def _enter(offered: ModeAttributes, alternative: str, columns: Table) -> None:
    offered.columns |= {f"{alternative}_{key}": values for key, values in columns.items()}
    offered.available[alternative] = np.isfinite(columns["hours"])
