"""A spec for fitting a scenario to aggregate targets, and its table of targets."""

from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from scenarios.errors import Problems
from scenarios.examples import find_scenario
from scenarios.parsing.documents import Section, check_version, locate, read_toml, validate
from scenarios.parsing.quantities import NoUnit, Quantity, quantity_of
from scenarios.parsing.values import Count, Number, Positive
from scenarios.settings.layers import leaves
from scenarios.tables import TableOptions, read_table
from scenarios.tables.grid import fold
from scenarios.tables.totals import without_totals

FORMAT_VERSION = 1


class Adjustment(Section):
    """One number that a fit may change, with its step and its bounds."""

    key: str
    step: Annotated[Positive, NoUnit("in the unit of its key")] | None = None
    lower: Annotated[Number, NoUnit("in the unit of its key")] | None = None
    upper: Annotated[Number, NoUnit("in the unit of its key")] | None = None


class TargetsSpec(TableOptions):
    """A spec that fits a scenario to aggregate targets or to counts."""

    format_version: int = FORMAT_VERSION
    model: Literal["targets"]
    description: str = ""
    scenario: str
    targets: str | None = None
    counts: list[str] = Field(default_factory=list)  # classes of the scenario's `[counts]`
    tolerance: Annotated[Positive, Quantity("share", 1e-05, 0.9)] = 0.02
    max_runs: Annotated[Count, Field(le=10_000), Quantity("count", 1, 10_000)] = 60
    adjust: list[Adjustment] = Field(default_factory=list)  # without any, a fit to counts has its own
    set: dict[str, Any] = Field(default_factory=dict)


@dataclass(frozen=True)
class Targets:
    """A spec of targets, with what its files hold."""

    spec: TargetsSpec
    scenario: Path
    overrides: dict[str, Any]
    table: Path | None
    rows: np.ndarray
    measures: list[str]  # dotted keys of summary.json
    values: np.ndarray
    tolerances: np.ndarray
    notes: list[str]


def is_scenario(document: dict[str, Any]) -> bool:
    """Say whether a file that was given as a spec is a scenario, which is then fitted to its own counts."""
    return "model" not in document and ("extends" in document or isinstance(document.get("counts"), dict))


def read_targets(path: Path, data: Path | None) -> Targets:
    """Read a spec, or make one for a scenario. That one has neither targets nor classes, and means all."""
    document = read_toml(path)
    if is_scenario(document):
        spec = TargetsSpec(model="targets", scenario=path.name)
        return Targets(spec, path, {}, None, np.empty(0), [], np.empty(0), np.empty(0), [])
    check_version(document, FORMAT_VERSION, path)
    if isinstance(document.get("adjust"), list):
        document["adjust"] = [{"key": a} if isinstance(a, str) else a for a in document["adjust"]]
    spec = validate(TargetsSpec, document, path)

    problems = Problems()
    with problems.catching(f"{path}: scenario"):
        scenario = find_scenario(spec.scenario, path.parent)
    keys = [adjustment.key for adjustment in spec.adjust]
    problems += [f"{path}: adjust names '{key}' twice" for k, key in enumerate(keys) if key in keys[:k]]
    if not spec.adjust and not spec.counts:
        problems.append(f"{path}: give `adjust`, the keys that the fit may change")
    if spec.targets is None:
        if not spec.counts:
            problems.append(
                f"{path}: give `targets`, a table of them, or `counts`, classes of traffic counts"
            )
        problems.raise_if_any()
        return Targets(
            spec, scenario, dict(leaves(spec.set)), None, np.empty(0), [], np.empty(0), np.empty(0), []
        )
    with problems.catching():
        table = read_table(locate(spec.targets, path.parent, data), spec, expect=("measure", "target"))
        table = without_totals(table, ["target"], [m for m in table.text("measure") if "." in m[:-1]])
        measures = table.text("measure").tolist()
        values = table.numbers("target")
        given = table.numbers("tolerance") if "tolerance" in table else np.full(len(table), np.nan)
    problems.raise_if_any()

    tolerances = np.where(np.isnan(given), spec.tolerance * values, given)
    for k, (row, measure) in enumerate(zip(table.rows, measures, strict=True)):
        if not measure or np.isnan(values[k]):
            problems.append(
                f"{table.path}: row {row} lacks its measure or its target; fill it in, or remove it"
            )
        elif not 0 <= values[k] < np.inf:
            problems.append(f"{table.path}: row {row}: the target is {values[k]:g}; give 0 or more")
        elif measure.endswith("share") and values[k] > 1:
            problems.append(f"{table.path}: row {row}: the target is {values[k]:g}; give a share from 0 to 1")
        elif not 0 < tolerances[k] < np.inf:
            problems.append(f"{table.path}: row {row}: give a tolerance above 0, in the target's own unit")
        if measure and measure in measures[:k]:
            problems.append(f"{table.path}: row {row}: '{measure}' has a target already; remove one")
    if not measures:
        problems.append(f"{table.path}: there are no targets; add a row")
    problems.raise_if_any()
    notes = list(table.notes)
    notes += quantity_of(TargetsSpec, "tolerance").remarks(f"{path}: tolerance", spec.tolerance)
    for name in (
        get_close_matches("tolerance", map(fold, table.columns), 1) if "tolerance" not in table else ()
    ):
        notes.append(f"{table.path}: the column '{name}' is not read; did you mean 'tolerance'?")
    return Targets(
        spec, scenario, dict(leaves(spec.set)), table.path, table.rows, measures, values, tolerances, notes
    )
