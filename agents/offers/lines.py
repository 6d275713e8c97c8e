"""Which scheduled services suit each pair of zones.

A line is a service in one direction: 2 × its position in `settings.services`, + 1 from its second end.
"""

from functools import cached_property

import numpy as np

from agents.state.sites import Sites
from calibration.compiling import cached
from scenarios.demand.service_sets import terminals
from scenarios.scenario import Scenario

NONE = -1
_UNKNOWN = -2


class Lines:
    """Attributes are by line. `hours` run from terminal to terminal, with the mean wait for a departure."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        services = scenario.settings.services.values()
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

    @cached_property
    def parallel(self) -> np.ndarray:
        """For each line, those of its mode between the same terminals, itself too; padded with `NONE`."""
        scenario = self._scenario
        zone, xy_km = terminals(scenario.settings.services, scenario.zones, scenario.skims)
        starts = [(own, *np.round(xy, 1)) for own, xy in zip(zone.ravel(), xy_km.reshape(-1, 2), strict=True)]
        by_route: dict[tuple[object, ...], list[int]] = {}
        for line, mode in enumerate(self._mode):
            by_route.setdefault((mode, starts[line], starts[line ^ 1]), []).append(line)
        parallel = np.full((len(starts), max(map(len, by_route.values()), default=1)), NONE)
        for lines in by_route.values():
            parallel[lines, : len(lines)] = lines
        return parallel

    def serves(self, mode: str) -> bool:
        return mode in self._mode

    def set_running(self, running: np.ndarray) -> None:
        """Say which services run today."""
        if (running != self._running).any():
            self._running = running
            self._found = {}

    def best(
        self, mode: str, origin: np.ndarray, destination: np.ndarray, count: int = 1, quickest: bool = False
    ) -> np.ndarray:
        """For each pair of zones, `count` lines of a mode in order of merit, or `NONE`.

        A line must need less trucking than the road itself. The best needs least, or else is the `quickest`.
        """
        zones = len(self._scenario.zones)
        if (mode, count, quickest) not in self._found:
            self._found[mode, count, quickest] = np.full((zones * zones, count), _UNKNOWN, np.int32)
        found = self._found[mode, count, quickest]
        pair = origin.astype(np.int64) * zones + destination
        if (new := pair[found[pair, 0] == _UNKNOWN]).size:
            found[new] = self._search(mode, new // zones, new % zones, count, quickest)
        return found[pair]

    def _search(
        self, mode: str, origin: np.ndarray, destination: np.ndarray, count: int, quickest: bool
    ) -> np.ndarray:
        lines = np.flatnonzero((self._mode == mode) & np.repeat(self._running, 2))
        if not lines.size:
            return np.full((len(origin), count), NONE)
        zones = np.arange(len(self._scenario.zones))
        access_km, access_h = self.sites.matrices(zones, len(zones) + lines)
        egress_km, egress_h = (m.T.copy() for m in self.sites.matrices(len(zones) + (lines ^ 1), zones))
        access = access_h + self.hours[lines]
        egress = egress_h
        if not quickest:  # hours only break the tie between services that share both terminals
            access = access_km + 1e-6 * access
            egress = egress_km + 1e-6 * egress
        road_km = np.where(origin == destination, 0.0, self._scenario.skims.distance_km[origin, destination])
        ranked = _least(origin, destination, road_km, (access_km, egress_km), (access, egress), count)
        return np.append(lines, NONE)[ranked]


@cached
def _least(
    origin: np.ndarray,
    destination: np.ndarray,
    road_km: np.ndarray,
    km: tuple[np.ndarray, np.ndarray],
    burden: tuple[np.ndarray, np.ndarray],
    count: int,
) -> np.ndarray:
    """For each pair, the `count` lines of least burden among those with less trucking than the road, or -1.

    `km` and `burden` each hold the access and the egress, by zone and line.
    """
    ranked = np.full((len(origin), count), -1)
    least = np.empty(count)
    for pair in range(len(origin)):
        i = origin[pair]
        j = destination[pair]
        least[:] = np.inf
        for line in range(km[0].shape[1]):
            own = burden[0][i, line] + burden[1][j, line]
            place = count - 1
            if own < least[place] and km[0][i, line] + km[1][j, line] < road_km[pair]:
                while place and own < least[place - 1]:
                    least[place], ranked[pair, place] = least[place - 1], ranked[pair, place - 1]
                    place -= 1
                least[place] = own
                ranked[pair, place] = line
    return ranked
