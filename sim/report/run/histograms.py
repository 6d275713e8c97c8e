"""The digest's histograms, with their bins spelt out."""

from collections.abc import Callable, Mapping
from itertools import pairwise
from typing import Any

import pandas as pd

from sim.report import charts
from sim.report.page import View
from sim.report.words import short, shown
from sim.results.digest import BINS

_SHARES = ("load_factor", "empty_share")


def histogram(
    rows: pd.DataFrame,
    measure: str,
    axes: tuple[str, str],
    group: Callable[[str], str],
    colours: Mapping[str, str],
) -> list[View]:
    """Stacked by `group`, in the order of `colours`. No view if nothing was counted."""
    rows = rows[rows.measure == measure]
    if rows.empty:
        return []
    frame = rows["count"].groupby([rows.low, rows.group.map(group)]).sum().unstack(fill_value=0.0)
    frame = frame.reindex(BINS[measure], fill_value=0.0).set_axis(_bin_names(measure))
    view = charts.series("stacked", frame[[name for name in colours if name in frame]], *axes, colours)
    if measure != "stops":
        view.spec |= {"kind": "histogram", "limits": _limits(measure)}
    return [view]


def _edges(measure: str) -> list[Any]:
    """In the reader's units, to three digits."""
    edges: list[Any] = BINS[measure].tolist()
    if unit := {"km": "km", "weight_kg": "kg"}.get(measure):
        return [float(f"{shown(edge, unit):.3g}") for edge in edges]
    return edges


def _limits(measure: str) -> list[str]:
    edges = _edges(measure)
    return [f"{100 * edge:.0f}" for edge in (*edges, 1)] if measure in _SHARES else list(map(short, edges))


def _bin_names(measure: str) -> list[str]:
    edges = _edges(measure)
    if measure in _SHARES:
        return [f"{100 * low:.0f}–{100 * high:.0f}" for low, high in pairwise([*edges, 1])]
    if measure == "stops":
        names = [f"{max(a, 1)}" if max(a, 1) == b - 1 else f"{a}–{b - 1}" for a, b in pairwise(edges)]
    else:
        names = [f"{short(low)}–{short(high)}" for low, high in pairwise(edges)]
    return [*names, f"{short(edges[-1])}+"]
