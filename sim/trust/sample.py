"""Whether a sample is too thin for each zone to ship its tonnes."""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from agents.synthesis.trade.flows import catchments, commodity_flows
from agents.synthesis.trade.pairs import ZonePairs
from scenarios import Scenario
from scenarios.checks.doubts import Doubt

COLUMNS = ("origin_zone", "commodity", "weight_kg", "expansion")
_MOST_ERROR = 0.2
_LEAST_SHARE = 0.05  # of all tonnes, in the zones that are farther off
_ZONES_NAMED = 3
_ROUND_SAMPLES = [step / 10**power for power in range(6, 0, -1) for step in (1, 2, 5)]


def thin_sample(pieces: Iterable[pd.DataFrame], scenario: Scenario) -> Iterator[Doubt]:
    """From the freight shipments of all replications, with the `COLUMNS`."""
    settings = scenario.settings
    zones = pd.Index(scenario.zones.ids)
    if settings.sample == 1:
        return
    shipped_kg = np.zeros((len(settings.commodities), len(zones)))
    lots = 0.0
    expanded = 0.0
    for rows in pieces:
        cell = (
            pd.Index(list(settings.commodities)).get_indexer(rows.commodity),
            zones.get_indexer(rows.origin_zone),
        )
        np.add.at(shipped_kg, cell, (rows.weight_kg * rows.expansion).to_numpy())
        expanded += (rows.weight_kg * rows.expansion**2).sum()
        lots += (rows.weight_kg**2 * rows.expansion).sum()
    if not shipped_kg.any():
        return
    flows = commodity_flows(scenario, catchments(scenario), ZonePairs(scenario))
    due_kg = sum(
        flow.sum(axis=1) / flow.sum() * kg.sum()
        for flow, kg in zip(flows, shipped_kg, strict=True)
        if kg.any()
    )
    tonnes = pd.DataFrame({"shipped": shipped_kg.sum(axis=0), "due": due_kg}, zones).query("due > 0")
    # Small zones are given more than `sample`, so the share that was drawn may be larger.
    yield from judged(tonnes, lots / shipped_kg.sum(), max(settings.sample, shipped_kg.sum() / expanded))


def judged(zones: pd.DataFrame, lot: float, sample: float) -> Iterator[Doubt]:
    """From what each zone has `shipped` and was `due` to ship, and the lot of the average tonne.

    A zone that ships a few lots would be far off without sampling too, and is allowed for.
    """
    error = (zones.shipped / zones.due - 1).abs()
    off = zones[error > np.maximum(_MOST_ERROR, 2 * np.sqrt(lot / zones.due))].assign(error=error)
    if off.due.sum() <= _LEAST_SHARE * zones.due.sum():
        return
    # Errors shrink with the root of the sample, and all but the least share must come within the limit.
    off = off.sort_values("error", ascending=False, kind="stable")
    decisive = off.error[off.due.cumsum() > _LEAST_SHARE * zones.due.sum()].iloc[0]
    needed = next((s for s in _ROUND_SAMPLES if s >= sample * (decisive / _MOST_ERROR) ** 2), 1)
    worst = off.loc[(off.shipped - off.due).abs().nlargest(_ZONES_NAMED).index]
    named = ", ".join(f"{zone} {row.shipped / row.due - 1:+.0%}" for zone, row in worst.iterrows())
    yield Doubt(
        "sample",
        f"In this sample, {len(off):,} of {len(zones):,} zones ship over {_MOST_ERROR:.0%} "
        f"more or less than their tonnes ({named}). For figures by zone, use sample = {needed:g}.",
        ("tonnes", "vehicle_km"),
        "sample",
    )
