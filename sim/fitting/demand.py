"""The demand model's own flows, without simulating a day."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from agents.synthesis.trade.captive import captive_shares
from agents.synthesis.trade.flows import catchments, commodity_flows
from agents.synthesis.trade.pairs import ZonePairs
from scenarios import Scenario
from scenarios.settings.demand import JOINT

_NO_MODE = "none"


def demand(scenario: Scenario) -> pd.DataFrame:
    """The `tonnes` expected on a weekday, by `commodity`, `origin_zone`, `destination_zone` and `mode`.

    A mode tree's shares are those of the commodity's median lot between zone centres. `mode` is "none" where
    no mode reaches, and "mode_lot" where that kernel decides, since its tonnes emerge only from the orders.
    """
    settings = scenario.settings
    pairs = ZonePairs(scenario)
    flows = commodity_flows(scenario, catchments(scenario), pairs)
    captive = captive_shares(scenario, flows, pairs.lines)

    def by_mode(name: str, tonnes: np.ndarray) -> Iterator[tuple[str, np.ndarray]]:
        for mode, share in captive.items():
            if name in settings.captive_modes[mode].commodities:
                yield mode, tonnes * share
                tonnes = tonnes * (1 - share)
        if settings.commodities[name].mode_choice == JOINT:
            yield JOINT, tonnes
            return
        shares = pairs.mode_shares(name)
        yield from ((mode, tonnes * share) for mode, share in shares.items())
        yield _NO_MODE, tonnes * ~np.any(list(shares.values()), axis=0)

    keys = ["commodity", "origin_zone", "destination_zone", "mode"]
    zones = pd.Index(scenario.zones.ids)
    parts = []
    for name, flow in zip(settings.commodities, flows, strict=True):
        for mode, tonnes in by_mode(name, flow):
            i, j = np.nonzero(tonnes)
            part = pd.DataFrame(dict(zip(keys, (name, zones[i], zones[j], mode), strict=True)))
            parts += [part.assign(tonnes=tonnes[i, j])] if len(part) else []
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=[*keys, "tonnes"])
