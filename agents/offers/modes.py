"""The columns and alternatives of a mode choice. `ends` is as in `agents.offers.prices`."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from agents.offers.lines import NONE
from agents.offers.prices import ListPrices, Trip
from agents.state.columns import Table, rows_where, take
from scenarios.region.pairs import straight_km
from scenarios.scenario import Scenario
from scenarios.settings.modes import OFFER_COLUMNS, TRUCK, route_of

_TRUCKS_A_WEEK = 7.0  # as a frequency: one can be had on any day


@dataclass
class ModeAttributes:
    columns: Table  # `distance_km`, and `<alternative>_<column>` for each of `OFFER_COLUMNS`
    available: Table
    driving_h: np.ndarray
    line: Table  # by alternative; `NONE` for a truck

    def enter(self, alternative: str, rows: np.ndarray | slice, columns: Table) -> None:
        """Make an alternative available to some rows."""
        for name, values in columns.items():
            self.columns[f"{alternative}_{name}"] = np.full(len(self.driving_h), np.inf)
            self.columns[f"{alternative}_{name}"][rows] = values
        self.available[alternative] = np.isfinite(self.columns[f"{alternative}_hours"])


class Modes:
    def __init__(self, scenario: Scenario, prices: ListPrices) -> None:
        self._scenario = scenario
        self._prices = prices
        self._sites = prices.sites
        self._lines = prices.lines

    def attributes(self, alternatives: Sequence[str], ends: Table, quickest: bool = False) -> ModeAttributes:
        """`ends` may have `refused`: for each row, lines that have had no room for it."""
        trip = self._prices.trips(ends["origin"], ends["door"])
        offered = self._nothing(alternatives, ends, trip)
        ends = ends | {"has_road": np.isfinite(trip[0])}
        road = rows_where(ends["has_road"])
        by_road: dict[bool, Table] = {}
        ranks: dict[str, dict[str, int]] = {}
        for name in alternatives:
            mode, rank = route_of(name)
            if mode != TRUCK:
                ranks.setdefault(mode, {})[name] = rank
                continue
            if (fast := name.endswith("expressway")) not in by_road:
                by_road[fast] = self._prices.by_road(take(ends, road), (trip[0][road], trip[1][road]), fast)
                by_road[fast] |= {"frequency": np.array(_TRUCKS_A_WEEK), "truck_km": trip[0][road]}
            offered.enter(name, road, by_road[fast])
        for mode, names in ranks.items():
            if self._lines.serves(mode):
                lines = self.lines(mode, ends, max(names.values()) + 1, quickest)
                for name, rank in names.items():
                    offered.line[name] = lines[:, rank]
                    offered.enter(name, *self._by_line(lines[:, rank], ends))
        return offered

    def truck_alone(self, alternatives: Sequence[str], ends: Table) -> ModeAttributes:
        """As if there were no other mode, and a road everywhere."""
        km, driving_h = trip = self._prices.trips(ends["origin"], ends["door"])
        offered = self._nothing(alternatives, ends, trip)
        prices = self._prices
        road = np.flatnonzero(np.isfinite(km))
        cut_off = np.flatnonzero(np.isinf(km))
        stand_in_km = offered.columns["distance_km"][cut_off]
        stand_in = stand_in_km, stand_in_km / self._scenario.settings.skims.trunk_kmh
        parts = (
            prices.by_road(take(ends, road), (km[road], driving_h[road])),
            prices.listed(take(ends, cut_off), stand_in),
        )
        by_road = [name for name in alternatives if route_of(name)[0] == TRUCK]
        offered.enter(
            TRUCK if TRUCK in by_road or not by_road else by_road[0],
            np.concatenate([road, cut_off]),
            {n: np.concatenate([p[n] for p in parts]) for n in parts[0]},
        )
        return offered

    def lines(self, mode: str, ends: Table, count: int = 1, quickest: bool = False) -> np.ndarray:
        """The best of a mode's lines that run today."""
        self._lines.set_running(np.isfinite(self._prices.costs.fares))
        zone = self._sites.zone
        best = self._lines.best(mode, zone[ends["origin"]], zone[ends["door"]], count, quickest)
        return self._prices.among_parallel(ends, best)

    def between(self, offered: ModeAttributes, ends: Table) -> Table:
        """What a mode tree may read of the two zones."""
        i = self._sites.zone[ends["origin"]]
        j = self._sites.zone[ends["door"]]
        return {
            "straight_km": straight_km(self._scenario.zones, self._scenario.skims, i, j),
            "same_zone": (i == j) * 1.0,
            "has_road": np.isfinite(offered.driving_h) * 1.0,
        }

    def _nothing(self, alternatives: Sequence[str], ends: Table, trip: Trip) -> ModeAttributes:
        km = trip[0].copy()
        xy_km = self._sites.xy_km
        cut_off = np.flatnonzero(np.isinf(km))
        km[cut_off] = np.hypot(*(xy_km[ends["origin"][cut_off]] - xy_km[ends["door"][cut_off]]).T)
        never = np.broadcast_to(np.inf, len(km))
        return ModeAttributes(
            {"distance_km": km} | {f"{name}_{key}": never for name in alternatives for key in OFFER_COLUMNS},
            dict.fromkeys(alternatives, np.zeros(len(km), bool)),
            trip[1],
            dict.fromkeys(alternatives, np.broadcast_to(NONE, len(km))),
        )

    def _by_line(self, lines: np.ndarray, ends: Table) -> tuple[np.ndarray, Table]:
        prices = self._prices
        rows = np.flatnonzero(lines != NONE)
        if "refused" in ends:
            rows = rows[(ends["refused"][rows] != lines[rows, None]).all(axis=1)]
        rows = rows[prices.has_room(take(ends, rows), lines[rows])]
        line = lines[rows]
        these = take(ends, rows)
        legs = (these["origin"], prices.boarding[line]), (prices.boarding[line ^ 1], these["door"])
        truck_km = prices.trips(*legs[0])[0] + prices.trips(*legs[1])[0]
        return rows, prices.by_line(these, line) | {
            "frequency": self._lines.frequency[line],
            "truck_km": truck_km,
        }


def typical_lot_kg(flow_kg_day: np.ndarray) -> np.ndarray:
    """The lot for which a shipper asks prices, before it settles on one: two days' needs, within a truck."""
    return np.clip(2.0 * flow_kg_day, 1, 8000)


def holding_cost(scenario: Scenario, value_per_kg: np.ndarray) -> np.ndarray:
    """Of a kg in stock for a day: interest and spoilage, and its place in the warehouse."""
    rules = scenario.settings.shippers
    return np.asarray(value_per_kg * rules.holding_rate / 365 + rules.storage_per_t_day / 1000)
