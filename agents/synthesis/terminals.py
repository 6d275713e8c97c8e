"""Choose the zones of the hub and its terminals, where the scenario does not name them."""

import numpy as np

from scenarios.scenario import Scenario


def choose_terminals(scenario: Scenario, activity: np.ndarray) -> tuple[int, np.ndarray, np.ndarray]:
    """The hub's zone, the terminals' zones, and each zone's terminal (-1 where no road leads to the hub).

    The hub and terminals are sited for the region alone. An external zone with freight has its own terminal.
    """
    rules = scenario.settings.network
    zones = scenario.zones
    there_and_back = scenario.skims.distance_km + scenario.skims.distance_km.T
    km = there_and_back / 2
    np.fill_diagonal(km, 0)
    named = [zones.index(code) for code in rules.terminals]
    inner = ~zones.external
    busy = activity > 0
    activity = activity * inner
    if rules.hub is not None:
        hub = zones.index(rules.hub)
    else:
        anchor = named[0] if named else np.where(inner, np.isfinite(km) @ activity, -1).argmax()
        joined = np.flatnonzero(np.isfinite(km[anchor]) & (inner | ~inner[anchor]))
        hub = int(joined[(km[np.ix_(joined, joined)] @ activity[joined]).argmin()])
    served = np.isfinite(km[hub])
    sited = named or _cover(km <= rules.terminal_reach_km, activity * served, served & inner) or [hub]
    outer = np.setdiff1d(np.flatnonzero(~inner & busy & served), sited)
    terminal = np.where(served, km[sited].argmin(axis=0), -1)
    terminal[outer] = len(sited) + np.arange(len(outer))
    return hub, np.append(sited, outer), terminal


def _cover(within_reach: np.ndarray, activity: np.ndarray, allowed: np.ndarray) -> list[int]:
    """Add the zone that reaches the most activity not yet reached, until none is left."""
    chosen = []
    left = activity.astype(float)
    reach = within_reach.astype(float)
    while left.any():
        # The second term breaks ties toward the busiest zone.
        best = int((allowed * (reach @ left + 1e-6 * left)).argmax())
        chosen.append(best)
        left[within_reach[best]] = 0
    return chosen
