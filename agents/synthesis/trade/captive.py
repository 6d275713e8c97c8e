"""Captive modes, such as bulk ships and rail carloads, which take their tonnes before any choice."""

import numpy as np

from agents.offers.lines import NONE, Lines
from scenarios.region.pairs import every_pair, straight_km
from scenarios.scenario import Scenario

_MOST_SCALING = 100.0


def captive_shares(scenario: Scenario, flows: list[np.ndarray], routes: Lines) -> dict[str, np.ndarray]:
    """By mode and pair of zones: its share of those of its commodities' tonnes that earlier modes left."""
    settings = scenario.settings
    zones = len(scenario.zones)
    left = dict(zip(settings.commodities, flows, strict=True))
    shares = {}
    for name, mode in settings.captive_modes.items():
        served = routes.best(name, *np.divmod(np.arange(zones * zones), zones)).reshape(zones, zones) != NONE
        room = served * np.sum([left[commodity] for commodity in set(mode.commodities)], axis=0)
        shares[name] = _ratio(_tonnes(scenario, name, np.sum(flows, axis=0), room), room)
        left |= {commodity: left[commodity] * (1 - shares[name]) for commodity in mode.commodities}
    return shares


def _tonnes(scenario: Scenario, name: str, modelled: np.ndarray, room: np.ndarray) -> np.ndarray:
    """A survey's large flows are the ones that go by ship, and modelled flows are smoother than a survey's.
    Shares by pair then fall short in total, which scaling within `bands_km` makes good."""
    mode = scenario.settings.captive_modes[name]
    observed = scenario.flows[f"captive_modes.{name}.tonnes"]
    total = scenario.flows.get(f"captive_modes.{name}.total")
    known = ~np.isnan(observed) & (True if total is None else total > 0)
    observed = np.where(known, observed, 0) * mode.gdp_ratio**mode.elasticity
    wanted = observed if total is None else _ratio(observed, np.where(known, total, 0)) * modelled
    if mode.bands_km is None:
        return np.minimum(wanted, room)

    km = straight_km(scenario.zones, scenario.skims, *every_pair(scenario.zones))
    band = np.digitize(km, sorted(mode.bands_km))
    np.fill_diagonal(band, -1)
    tonnes = np.zeros(room.shape)
    for cells in (band == k for k in range(len(mode.bands_km) + 1)):
        target = observed[cells].sum()
        if target and total is not None:
            share = target / total[cells & known].sum()
            target = share * modelled[cells].sum()
            wanted[cells & ~known] = share * modelled[cells & ~known]
        tonnes[cells] = _scaled(wanted[cells], room[cells], target)
    return tonnes


def _scaled(wanted: np.ndarray, room: np.ndarray, target: float) -> np.ndarray:
    def excess(factor: float) -> float:
        return float(np.minimum(factor * wanted, room).sum() - target)

    from scipy.optimize import brentq  # slow to import, and few scenarios have captive modes

    factor = _MOST_SCALING if excess(_MOST_SCALING) <= 0 else brentq(excess, 0, _MOST_SCALING)
    return np.asarray(np.minimum(factor * wanted, room))


def _ratio(part: np.ndarray, whole: np.ndarray) -> np.ndarray:
    return np.minimum(np.divide(part, whole, out=np.zeros(part.shape), where=whole > 0), 1)
