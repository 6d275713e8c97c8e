"""Which scheduled services suit each pair of zones.

A line is a service in one direction: 2 × its position in `settings.services`, + 1 from its second end.
"""

from functools import cached_property

import numpy as np

from agents.sites import Sites
from scenarios.scenario import Scenario
from scenarios.service_sets import terminals

NONE = -1
_UNKNOWN = -2
_CELLS = 1 << 20  # pairs × lines compared at a time


class Routes:
    """Attributes are by line. `hours` run from terminal to terminal, with the mean wait for a departure."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, services = scenario, scenario.settings.services.values()
        self._mode = np.repeat(np.array([service.mode for service in services], str), 2)
        self.frequency = np.repeat([float(len(set(service.days))) for service in services], 2)
        under_way_h = np.repeat([service.duration_h + 2 * service.transfer_h for service in services], 2)
        self.hours = under_way_h + 7 * 24 / self.frequency / 2
        self._running = np.ones(len(services), bool)
        self._found: dict[tuple[str, int, bool], np.ndarray] = {}

    @cached_property
    def sites(self) -> Sites:
        """The zones' centres, numbered as the zones are, and after them each line's first terminal."""
        scenario = self._scenario
        sites = Sites(scenario)
        sites.add(np.arange(len(scenario.zones)), scenario.skims.xy_km)
        zone, xy_km = terminals(scenario.settings.services, scenario.zones, scenario.skims)
        sites.add(zone.ravel(), xy_km.reshape(-1, 2))
        return sites

    def serves(self, mode: str) -> bool:
        return mode in self._mode

    def set_running(self, running: np.ndarray) -> None:
        """Say which services run today."""
        if (running != self._running).any():
            self._running, self._found = running, {}

    def best(
        self, mode: str, origin: np.ndarray, destination: np.ndarray, count: int = 1, quickest: bool = False
    ) -> np.ndarray:
        """For each pair of zones, `count` lines of a mode in order of merit, or `NONE`.

        A line must need less trucking than the road itself. The best needs least, or else is the `quickest`.
        """
        zones = len(self._scenario.zones)
        if (mode, count, quickest) not in self._found:
            self._found[mode, count, quickest] = np.full((zones * zones, count), _UNKNOWN, np.int32)
        found, pair = self._found[mode, count, quickest], origin.astype(np.int64) * zones + destination
        if (new := np.unique(pair[found[pair, 0] == _UNKNOWN])).size:
            found[new] = self._search(mode, *np.divmod(new, zones), count, quickest)
        return found[pair]

    def _search(
        self, mode: str, origin: np.ndarray, destination: np.ndarray, count: int, quickest: bool
    ) -> np.ndarray:
        chosen = np.full((len(origin), count), NONE)
        lines = np.flatnonzero((self._mode == mode) & np.repeat(self._running, 2))
        if not lines.size:
            return chosen
        zones = np.arange(len(self._scenario.zones))
        access_km, access_h = self.sites.matrices(zones, len(zones) + lines)
        egress_km, egress_h = (m.T.copy() for m in self.sites.matrices(len(zones) + (lines ^ 1), zones))
        road_km = np.where(origin == destination, 0, self._scenario.skims.distance_km[origin, destination])
        size = max(_CELLS // len(lines), 1)
        for rows in (slice(first, first + size) for first in range(0, len(origin), size)):
            i, j = origin[rows], destination[rows]
            km, hours = access_km[i] + egress_km[j], access_h[i] + self.hours[lines] + egress_h[j]
            # Hours break the tie between services that share both terminals.
            burden = np.where(km < road_km[rows, None], hours if quickest else km + 1e-6 * hours, np.inf)
            for rank in range(count):
                least = np.arange(len(i)), burden.argmin(axis=1)
                chosen[rows, rank] = np.where(np.isfinite(burden[least]), lines[least[1]], NONE)
                burden[least] = np.inf
        return chosen
