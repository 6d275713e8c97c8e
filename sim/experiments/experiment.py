"""What a comparison and a sweep share: several scenarios, run side by side on common random numbers."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from scenarios import InputError, Scenario
from scenarios.tables.writing import write_csv
from sim.experiments.metrics import CO2, metric_tables
from sim.experiments.precision import (
    Rounds,
    Target,
    few_make_most,
    half_width,
    household_sample,
    least_replications,
    run_length,
)
from sim.experiments.running.batch import Batch, Options, open_batch
from sim.experiments.running.draws import drawn_values, uncertain_parameters
from sim.experiments.running.manifest import (
    EXPERIMENT,
    RUNS,
    inputs_of,
    plan_replications,
    planned_replications,
)
from sim.experiments.running.progress import finished_record
from sim.experiments.running.replication import Run
from sim.experiments.running.reuse import differences
from sim.folders import whole_file, write_json
from sim.model import with_warmup
from sim.report.doubts import doubt_lines, other_notes
from sim.results.figures.areas import BY_AREA, area_metrics, areas_of
from sim.results.figures.intervals import CONFIDENCE, Intervals
from sim.results.figures.summary import Tally
from sim.results.reader import Results
from sim.trust.experiment import Case, experiment_doubts

FORMAT_VERSION = 1
DEFAULT_REPLICATIONS = 5
_MOST_REPLICATIONS = 10_000


@dataclass(frozen=True)
class Design:
    """What an experiment is to run.

    Attributes:
        scenarios: By name, the base first.
        values: A sweep's, by name and dotted key.
        measure: The headline metric.
        target: The precision to run to. The scenarios' replications are then the most allowed.
        chooses_days: Whether the length of the runs is for the experiment to choose.
    """

    kind: str
    scenarios: dict[str, Scenario]
    agents: Sequence[type]
    draw_parameters: bool
    values: dict[str, dict[str, Any]] = field(default_factory=dict)
    measure: str = CO2
    target: Target | None = None
    chooses_days: bool = False

    @property
    def base(self) -> Scenario:
        return next(iter(self.scenarios.values()))

    def is_paired(self, name: str) -> bool:
        """Whether a scenario has the base's agents and random numbers."""
        own = self.scenarios[name].settings
        base = self.base.settings
        return all(getattr(own, key) == getattr(base, key) for key in ("seed", "sample", "household_sample"))


class Experiment:
    """Runs a design in a folder.

    Attributes:
        design: As it was run, with the days and replications that were chosen.
        areas: For each scenario, the areas of them all.
        runs: Each scenario's results.
        tallies: Each scenario's sums, by replication.
        metrics: For each scenario, a row a replication and a column a metric.
    """

    def __init__(self, design: Design, out: Path, options: Options) -> None:
        design = _with_lengths(_with_household_sample(design))
        self.design = design
        self.out = out
        self.intervals = Intervals(design.draw_parameters)
        self.areas = dict(zip(design.scenarios, areas_of(list(design.scenarios.values())), strict=True))
        self._draws = _parameter_draws(design) if design.draw_parameters else None
        folders = _distinct([_folder_name(name) for name in design.scenarios])
        self._folders = {name: out / RUNS / own for name, own in zip(design.scenarios, folders, strict=True)}
        runs = [
            Run(scenario, self._folders[name], design.agents, design.draw_parameters)
            for name, scenario in design.scenarios.items()
        ]
        self._not_reused = list(_not_reused(runs, options.reuse))
        self._precision: dict[str, Any] = {}
        with open_batch(out, design.kind, inputs_of_design(design), runs, options) as batch:
            if design.target is None:
                batch.fill(design.base.settings.replications)
            else:
                self._run_to_precision(batch, design.target)
        self._reused = dict(zip(design.scenarios, batch.reused, strict=True))
        self.runs = {name: Results(folder) for name, folder in self._folders.items()}
        self._read(with_areas=True)

    def _run_to_precision(self, batch: Batch, target: Target) -> None:
        """Add rounds of replications until the headline is precise enough, or a limit is reached."""
        measure = self.design.measure
        base, *policies = self.design.scenarios
        rounds = Rounds(target, measure, self.design.base.settings.days)
        count = planned_replications(self.out) or target.pilot
        while not rounds.outcome:
            plan_replications(self.out, count)
            batch.fill(count)
            scenarios = {n: with_settings(s, replications=count) for n, s in self.design.scenarios.items()}
            self.design = replace(self.design, scenarios=scenarios)
            self._read(with_areas=measure.startswith(BY_AREA))
            widths = [half_width(self.headline(base), self.headline(name)) for name in policies]
            least = least_replications(self.headline(base))
            count = rounds.after(count, widths, least, batch.simulated / len(scenarios))
        self._precision = {"precision": rounds.outcome}

    def _read(self, with_areas: bool) -> None:
        """Take the tallies and the metrics from the runs' folders."""
        scenarios = self.design.scenarios
        self.tallies: dict[str, list[Tally]] = {}
        by_area = {}
        for name, scenario in scenarios.items():
            folder = self._folders[name]
            settings = scenario.settings
            numbers = range(1, settings.replications + 1)
            self.tallies[name] = [finished_record(folder, k, settings.days).tally for k in numbers]
            by_area[name] = area_metrics(scenario, folder, self.areas[name] if with_areas else {})
        calendars = {name: scenario.settings.calendar for name, scenario in scenarios.items()}
        self.metrics = metric_tables(
            self.tallies, calendars, by_area, self.damage_per_kg, self.design.measure
        )

    @property
    def damage_per_kg(self) -> Mapping[str, float]:
        """The costs of emissions by which all scenarios are valued: those of the first that states any."""
        stated = (scenario.settings.damage_per_kg for scenario in self.design.scenarios.values())
        return next(filter(None, stated), {})

    def headline(self, name: str) -> np.ndarray:
        """A scenario's headline measure in each replication."""
        return np.asarray(self.metrics[name][self.design.measure].to_numpy())

    def replications(self) -> pd.DataFrame:
        wide = pd.concat(self.metrics, names=["scenario"])
        return wide.stack(future_stack=True).dropna().rename("value").reset_index()

    def write(self, tables: dict[str, pd.DataFrame], **more: Any) -> dict[str, Any]:
        """Write the tables, then `experiment.json` with any `more` keys, and return what that holds."""
        for name, table in (
            tables | ({} if self._draws is None else {"parameter_draws": self._draws})
        ).items():
            with whole_file(self.out / f"{name}.csv") as partial:
                write_csv(table, partial)
        design = self.design
        settings = design.base.settings
        cases = {n: Case(s, self.runs[n].summary, self.metrics[n]) for n, s in design.scenarios.items()}
        summary = {
            "format_version": FORMAT_VERSION,
            "kind": design.kind,
            "complete": True,
            "runs": [self._described(name) for name in design.scenarios],
            **settings.model_dump(include={"replications", "days", "sample"}),
            "currency": settings.currency.name,
            "units": settings.units,
            "generated": any(scenario.settings.generated for scenario in design.scenarios.values()),
            "confidence": CONFIDENCE,
            "parameters_drawn": design.draw_parameters,
            "vary": list(next(iter(design.values.values()), {})),
            "doubts": experiment_doubts(cases, self.intervals, design.kind),
            **self._precision,
            **more,
        }
        summary["notes"] = [*self._notes(), *doubt_lines(summary)]
        write_json(summary, self.out / EXPERIMENT)
        return summary

    def _described(self, name: str) -> dict[str, Any]:
        return {
            "name": name,
            "folder": f"{RUNS}/{self.runs[name].folder.name}",
            **self.design.scenarios[name].settings.model_dump(include={"description", "seed"}),
            "paired": self.design.is_paired(name),
            "reused": self._reused[name],
            "values": self.design.values.get(name, {}),
        }

    def _notes(self) -> Iterator[str]:
        design = self.design
        raised_by: dict[str, list[str]] = {}
        for name, results in self.runs.items():
            for note in other_notes(results.summary):
                raised_by.setdefault(note, []).append(name)
        for note, names in raised_by.items():
            yield note if len(names) == len(self.runs) else f"{', '.join(names)}: {note}"
        yield from self._not_reused
        if design.target is not None:
            yield from few_make_most(self.headline(next(iter(self.runs))), design.measure)
        if unpaired := [name for name in self.runs if not design.is_paired(name)]:
            yield (
                f"{', '.join(unpaired)}: not paired with the base, as the seed or the sample differs; "
                "intervals are wider, and no order can be followed from one to the other"
            )
        currencies = {name: scenario.settings.currency.name for name, scenario in design.scenarios.items()}
        if len(set(currencies.values())) > 1:
            each = ", ".join(f"{name} in {currency}" for name, currency in currencies.items())
            yield f"Differences in cost mean nothing, as the currencies differ ({each}); use one"
        if (share := design.base.settings.households.sample) and share < design.base.settings.sample:
            yield (
                f"Shopping and parcels are expanded from {100 * share:.2g}% of the neighbourhoods, so maps "
                "show their vans only roughly; --set households.sample=1 simulates them all"
            )
        if design.base.settings.replications == 1:
            yield "One replication gives no interval; use --replications 5 or more"
        if design.draw_parameters:
            roles = dict.fromkeys(role for s in design.scenarios.values() for role in uncertain_parameters(s))
            yield f"Intervals include the survey uncertainty of these kernels only: {', '.join(roles)}"


def _not_reused(runs: Sequence[Run], earlier: Sequence[Path]) -> Iterator[str]:
    """Who names a folder to reuse expects that something in it is."""
    nearest = min((differences(run, folder) for run in runs for folder in earlier), key=len, default=[])
    if nearest:
        yield f"--reuse: nothing was reused; the nearest earlier run differs in {', '.join(nearest[:3])}"


def _with_household_sample(design: Design) -> Design:
    """With fewer households, if it runs to a precision and nothing that it asks concerns them."""
    if design.target is None or design.agents:
        return design
    share = household_sample(list(design.scenarios.values()), design.measure)
    if share is None:
        return design
    households = design.base.settings.households.model_copy(update={"sample": share})
    scenarios = {name: with_settings(each, households=households) for name, each in design.scenarios.items()}
    return replace(design, scenarios=scenarios)


def _with_lengths(design: Design) -> Design:
    """With the length of the warm-up and of the runs. One that is to be found holds for all scenarios."""
    base = with_warmup(design.base, design.agents)
    scenarios = {name: with_warmup(scenario, like=base) for name, scenario in design.scenarios.items()}
    if design.chooses_days:
        days = run_length(scenario.settings for scenario in scenarios.values())
        scenarios = {name: with_settings(scenario, days=days) for name, scenario in scenarios.items()}
    return replace(design, scenarios=scenarios)


def inputs_of_design(design: Design) -> dict[str, Any]:
    """What must stay the same for an experiment to be resumed. A precision and its limits may change."""
    inputs = {"the list of scenarios": list(design.scenarios), "--draw-parameters": design.draw_parameters}
    for name, scenario in design.scenarios.items():
        own = inputs_of(scenario, design.agents)
        if design.target is not None:
            own["replications"] = "as --precision needs"
        inputs |= {f"{key} in {name}": value for key, value in own.items()}
    return inputs


def by_name(
    scenarios: Sequence[Scenario], names: Sequence[str], replications: int | None
) -> dict[str, Scenario]:
    """Under distinct names, and with one number of replications: that given, or else the most that any
    asks for, or else enough for an interval."""
    if replications is None:
        most = max(scenario.settings.replications for scenario in scenarios)
        replications = most if most > 1 else DEFAULT_REPLICATIONS
    if not isinstance(replications, int) or not 1 <= replications <= _MOST_REPLICATIONS:
        raise InputError(f"--replications {replications}: give a whole number from 1 to {_MOST_REPLICATIONS}")
    changed = (with_settings(scenario, replications=replications) for scenario in scenarios)
    return dict(zip(_distinct(names), changed, strict=True))


def with_settings(scenario: Scenario, **values: Any) -> Scenario:
    return replace(scenario, settings=scenario.settings.model_copy(update=values))


def _distinct(names: Sequence[str]) -> list[str]:
    """Numbered where they clash, even in case alone, which some file systems ignore."""
    taken: dict[str, str] = {}
    for name in names:
        candidate = name
        number = 1
        while candidate.casefold() in taken:
            number += 1
            candidate = f"{name}-{number}"
        taken[candidate.casefold()] = candidate
    return list(taken.values())


def _folder_name(name: str) -> str:
    """A name that any system allows a folder. It has no `=`, which Parquet readers take for a column."""
    plain = re.sub(r"[^\w.+-]+", "_", name)[:60].strip("._") or "scenario"
    is_a_windows_device = re.match(r"(con|prn|aux|nul|com\d|lpt\d)($|\.)", plain, re.IGNORECASE)
    return f"scenario-{plain}" if is_a_windows_device else plain


def _parameter_draws(design: Design) -> pd.DataFrame:
    rows = [(name, *row) for name, scenario in design.scenarios.items() for row in drawn_values(scenario)]
    if not rows:
        raise InputError(
            f"--draw-parameters: no kernel of {design.base.name} has a [covariance]; name a kernel.toml that "
            "`freightsim calibrate` fitted to a survey, or leave the option out"
        )
    return pd.DataFrame(rows, columns=["scenario", "replication", "parameter", "value"])
