"""`[observed]`: a table of figures to hold the results against."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import numpy as np
from pydantic import Field

from scenarios.errors import Problems
from scenarios.parsing.quantities import NoUnit
from scenarios.tables import TableOptions, read_table

IN_SAMPLE = "in-sample"
HELD_OUT = "held-out"
_USES = dict.fromkeys(("fitted", "fit", "insample"), IN_SAMPLE)
_USES |= dict.fromkeys(("heldout", "holdout", "compare", "validation"), HELD_OUT)
_PER_DAY = re.compile(r"\s*(/|a |per )\s*day$")
_KG = {"kg": 1, "g": 1000, "t": 0.001, "tonnes": 0.001, "lb": 1 / 0.45359237}
# By a pattern in a measure's name, how many of each unit make the summary's own. The first that fits holds.
_UNITS: dict[str, dict[str, float]] = {
    r"(share|load_factor)$|_under_kg\.|^tour_starts\.": {"%": 100, "share": 1},
    r"l_per_km$": {"l/km": 1, "l/100km": 100},
    r"g_per_tkm$": {"g/tkm": 1, "g/t-km": 1, "kg/tkm": 0.001},
    r"tonne_km$": {"tkm": 1, "t-km": 1, "tonne-km": 1},
    r"_km$": {"km": 1, "mi": 1 / 1.609344, "miles": 1 / 1.609344},
    r"_kg$": _KG,
    r"tonnes(_\w+)?$": {unit: 1000 * factor for unit, factor in _KG.items()},
    r"_min$": {"min": 1, "h": 1 / 60},
    r"_h$": {"h": 1, "min": 60},
}


class ObservedSpec(TableOptions):
    file: str
    skip_rows: Annotated[int, NoUnit("a position in the file")] | None = Field(
        default=0, ge=0
    )  # else a first row with a bad number would pass for units


@dataclass(frozen=True)
class Observation:
    """A value, or a range, or both, in `unit`. The summary's figure times `factor` is in that unit too."""

    measure: str  # a dotted key of summary.json
    name: str
    value: float | None
    low: float | None
    high: float | None
    unit: str
    use: str
    source: str
    factor: float


def read_observed(path: Path, spec: ObservedSpec, days: int, notes: list[str]) -> list[Observation]:
    table = read_table(path, spec, expect=("measure", "use"))
    notes += table.notes
    texts = [
        table.text(name).tolist() if name in table or name in ("measure", "use") else [""] * len(table)
        for name in ("measure", "name", "unit", "use", "source")
    ]
    numbers = [
        table.numbers(name) if name in table else np.full(len(table), np.nan)
        for name in ("value", "low", "high")
    ]
    problems = Problems()
    found = []
    for row, (measure, name, unit, use, source), figures in zip(
        table.rows, zip(*texts, strict=True), np.transpose(numbers), strict=True
    ):
        value, low, high = (float(x) if np.isfinite(x) else None for x in figures)
        try:
            _check_figures(measure, value, low, high)
            factor = _factor(measure, unit, days, float(np.nanmax(figures)))
            found.append(
                Observation(measure, name or measure, value, low, high, unit, _use(use), source, factor)
            )
        except ValueError as error:
            problems.append(f"{path}: row {row}: {error}")
    problems += [f"{path}: there are no observed figures; add a row"] * (not len(table))
    problems.raise_if_any()
    return found


def _check_figures(measure: str, value: float | None, low: float | None, high: float | None) -> None:
    if not measure:
        raise ValueError(
            "the measure is empty; give a dotted key of summary.json, such as totals.empty_share"
        )
    if (low is None) != (high is None) or (value is None and low is None):
        raise ValueError("give a number in the column value, or in both low and high")
    if low is not None and high is not None and low > high:
        raise ValueError(f"low = {low:g} is above high = {high:g}; swap them")


def _use(text: str) -> str:
    if (word := re.sub(r"[\W_]", "", text.casefold())) not in _USES:
        raise ValueError(f"use is '{text}'; write fitted if the model was tuned to the figure, else held-out")
    return _USES[word]


def _factor(measure: str, unit: str, days: int, largest: float) -> float:
    """Counts and money have no unit to convert, so theirs is only a label."""
    known = next((units for pattern, units in _UNITS.items() if re.search(pattern, measure)), {})
    plain, per_day = _PER_DAY.subn("", unit.casefold())
    plain = "%" if plain.startswith("%") else plain.replace(" ", "")
    if known and plain and plain not in known:
        raise ValueError(f"{measure} cannot be given in '{unit}'; use one of {', '.join(known)}")
    if "%" in known and plain != "%" and largest > 1:
        raise ValueError(f"{measure} is a share, and {largest:g} is over 1; write % in the column unit")
    return known.get(plain, 100 if plain == "%" else 1) / (
        days if per_day and not measure.startswith("by_day.") else 1
    )
