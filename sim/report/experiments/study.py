"""What the reports of a comparison and a sweep share: their folder and their wording."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from scenarios.tables.writing import unguarded
from sim.report.doubts import doubt_mark, other_notes
from sim.report.experiments.metrics import about, in_sentence
from sim.report.inputs import cautions, facts, inputs_section, source_line
from sim.report.observed import observed_section
from sim.report.page import Section
from sim.report.words import currency, is_number, number, plural, rough, signed, span
from sim.results.changes import ROUNDING
from sim.results.figures.intervals import Intervals
from sim.results.stored import EXPERIMENT, read_csv, read_json, read_resolved

_NEWEST_VERSION = 1
_ENOUGH_REPLICATIONS = 5
_MANY_REPLICATIONS = 10


class Study:
    """The folder of a comparison or a sweep.

    Attributes:
        summary: The contents of `experiment.json`.
        runs: Each scenario's folder by name, the base first.
        measure: The headline metric.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.summary = read_json(folder / EXPERIMENT, _NEWEST_VERSION)
        self.runs: dict[str, Path] = {run["name"]: folder / run["folder"] for run in self.summary["runs"]}
        self.base, *self.others = self.runs
        self.currency = currency(self.summary)
        self.measure: str = self.summary.get("measure", "co2_kg")

    def table(self, name: str, *columns: str) -> pd.DataFrame:
        """A name such as `NA` or `2030` stays text."""
        path = self.folder / f"{name}.csv"
        texts = dict.fromkeys(["scenario", "from", "to", "group"], str)
        rows = read_csv(
            path, usecols=["scenario", *columns], dtype=texts, keep_default_na=False, na_values=[""]
        )
        return unguarded(rows)

    def facts(self) -> list[str]:
        runs = self.summary["runs"]
        drawn = self.summary["parameters_drawn"]
        paired = "on the same random numbers" if all(run["paired"] for run in runs) else "not all paired"
        sources = "simulation noise and survey error" if drawn else "simulation noise only"
        found = [*facts(self.summary | {"seed": runs[0]["seed"]}), paired]
        if "precision" in self.summary:
            found.append(f"run toward ±{self.summary['precision']['asked_percent']:g}%")
        return found + [f"95% intervals of {sources}"] * (self.summary["replications"] > 1)

    def cautions(self) -> list[str]:
        return [*cautions(self.summary), *self._too_few_replications()]

    @property
    def has_too_few_replications(self) -> bool:
        """Whether there are so few that the intervals are needlessly wide. A precision reached is enough."""
        is_precise = self.summary.get("precision", {}).get("stopped_by") == "precision"
        return self.summary["replications"] < _ENOUGH_REPLICATIONS and not is_precise

    def _too_few_replications(self) -> list[str]:
        count = self.summary["replications"]
        if not self.has_too_few_replications:
            return []
        if count == 1:
            return ["One replication is too few to tell an effect from noise. Run 5 or more."]
        intervals = Intervals(self.summary["parameters_drawn"])
        wider = intervals.width(count) / intervals.width(_MANY_REPLICATIONS)
        return [
            f"{count} replications are too few: their intervals are about {number(wider, 2)} times "
            f"as wide as those of {_MANY_REPLICATIONS}. Run {_ENOUGH_REPLICATIONS} or more."
        ]

    def source(self) -> str:
        return source_line(self.summary | {"seed": self.summary["runs"][0]["seed"]})

    def doubt(self, metric: str, scenario: str) -> str:
        """What is in doubt for the whole region is so for each area too."""
        of_region = metric.split(".", 2)[2] if metric.startswith("by_area.") else metric
        return doubt_mark(self.summary, metric, self.base, scenario) or doubt_mark(
            self.summary, of_region, self.base, scenario
        )

    def observed_section(self) -> Section:
        summary = read_json(self.runs[self.base] / "summary.json", _NEWEST_VERSION)
        return observed_section(summary, "Base and observed")

    def inputs_section(self) -> Section:
        base = self.runs[self.base]
        return inputs_section(base, read_resolved(base), other_notes(self.summary))


def without_dust(rows: pd.DataFrame, size: pd.Series, changes: list[str]) -> pd.DataFrame:
    """The same amounts added in another order differ in their last digits, which is no effect.

    `changes` start with a difference and the ends of its interval, in the unit of `size`.
    """
    rows, dust = rows.copy(), rows[changes[:3]].abs().max(axis=1) <= ROUNDING * size.abs()
    rows.loc[dust, changes] = rows.loc[dust, changes].abs() * 0
    return rows


def is_clear(low: Any, high: Any) -> bool:
    """Whether an interval excludes 0."""
    return bool(low > 0 or high < 0)


def effect(subject: str, figures: Iterable[float], days: int, metric: str = "co2_kg") -> str:
    """One sentence on what `subject` does to a metric, from the base, the change and its interval."""
    base, change, low, high = figures
    name = in_sentence(metric)
    own = about(metric)
    if change == 0 and not abs(high) > 0:
        return f"{subject} leaves {name} exactly as it was."
    if base > 0 and not own.is_money and low < -base:
        low = -base  # no amount can fall by more than it is
    if base and own.unit != "%":
        scale = 100 / abs(base)
        unit = "%"
    else:
        scale = own.scale
        unit = f" {own.change_unit}".rstrip()
    amount = f"{signed(scale * change, 2)}{unit}"
    if not is_number(low):
        return (
            f"{subject} changes {name} by {amount} in one replication, too few to tell an effect from noise."
        )
    if not is_clear(low, high):
        interval = span(scale * low, scale * high, unit, 2)
        cause = subject[0].lower() + subject[1:]
        return f"No effect of {cause} on {name} can be told from noise: {amount} (95% interval {interval})."
    # Enough digits that the ends of a narrow interval differ.
    digits = next((n for n in (2, 3) if number(scale * low, n) != number(scale * high, n)), 4)
    size, least, most = (number(scale * x, digits) for x in (abs(change), *sorted(map(abs, (low, high)))))
    sentence = (
        f"{subject} {'lowers' if change < 0 else 'raises'} {name} by {size}{unit} "
        f"(95% interval {least}{unit} to {most}{unit})"
    )
    if own.unit == "" or unit != "%":
        return f"{sentence}."
    in_words = "tonnes" if own.unit == "t" else own.unit
    return f"{sentence}, or {rough(abs(change) * own.scale)} {in_words} in {plural(days, 'day')}."


def members(metrics: pd.Series, pattern: str) -> pd.Series:
    """What stands for the * of a pattern such as `by_mode.*.share`, for the metrics that fit it."""
    before, after = pattern.split("*")
    fitting = metrics[metrics.str.startswith(before) & metrics.str.endswith(after)]
    return fitting.str.removeprefix(before).str.removesuffix(after)
