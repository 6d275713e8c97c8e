"""Simulated figures beside observed ones."""

from dataclasses import asdict
from typing import Any

from scenarios import Scenario
from scenarios.settings.layers import leaves


def beside_observed(scenario: Scenario, figures: dict[str, Any]) -> list[dict[str, Any]]:
    """Each observation with `simulated` in its unit, and the `difference` from its value or range.

    Both are None where the run has no such figure.
    """
    known = dict(leaves(figures))
    rows = []
    for seen in scenario.observed:
        row = asdict(seen) | {"simulated": None, "difference": None}
        if isinstance(figure := known.get(seen.measure), int | float):
            simulated = figure * seen.factor
            ends = [
                end
                for end in ([seen.low, seen.high] if seen.value is None else [seen.value])
                if end is not None
            ]
            row |= {"simulated": simulated, "difference": simulated - min(max(simulated, ends[0]), ends[-1])}
        del row["factor"]
        rows.append(row)
    return rows
