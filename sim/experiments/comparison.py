"""What a policy changes, how sure that is, and why."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from scenarios import InputError, Scenario, load
from scenarios.errors import Problems, suggest
from sim.experiments.co2_split import EFFECTS, split_co2
from sim.experiments.experiment import Design, Experiment, by_name, with_settings
from sim.experiments.running.batch import OnProgress, Options, in_folder
from sim.experiments.running.reuse import runs_in
from sim.experiments.year import in_a_year, stands_for_a_year
from sim.results.figures import switches
from sim.results.reader import Results

Named = Scenario | str | Path
Rows = Iterator[tuple[Any, ...]]
_INTERVAL = ["ci_low", "ci_high"]


@dataclass(frozen=True, repr=False, eq=False)
class Comparison:
    """What `sim.compare` found. Figures are expanded means over replications, with 95% intervals.

    Attributes:
        table: `scenario`, `metric`, `base`, `policy`, `difference`, `ci_low`, `ci_high`, and the last three
            again as `percent` of the base.
        co2_split: The change in CO2 by `effect`: activity, mode, load factor and vehicle technology.
        switches: The freight `shipments` and `tonnes` that changed mode or operation, `from` what `to` what.
        abatement: The `cost_per_t` of CO2 avoided, for each `payer`. Only for policies that lower CO2.
        replications: Each `metric`'s `value` in each `scenario` and `replication`.
        year: The headline sums for a year: `base`, `policy`, `difference`, `ci_low` and `ci_high`.
        runs: Each scenario's `Results` by name, the base first.
        summary: The contents of `experiment.json`, with its `notes`.
        folder: Where the files are.
    """

    table: pd.DataFrame
    co2_split: pd.DataFrame
    switches: pd.DataFrame
    abatement: pd.DataFrame
    replications: pd.DataFrame
    runs: dict[str, Results]
    summary: dict[str, Any]
    folder: Path
    year: pd.DataFrame

    @property
    def doubts(self) -> list[dict[str, Any]]:
        """As in `Results`, each with the `scenarios` that raise it."""
        return list(self.summary["doubts"])

    def __repr__(self) -> str:
        base, *policies = self.runs
        return f"<Comparison of {', '.join(policies)} with {base} in {self.folder}>"

    def switchers(self, policy: str | None = None, replication: int = 1) -> pd.DataFrame:
        """The simulated orders behind `switches`, for a policy (by default the first) in one replication."""
        base, *paired = (run["name"] for run in self.summary["runs"] if run["paired"])
        policy = list(self.runs)[1] if policy is None else policy
        if policy not in paired:
            raise KeyError(f"'{policy}' is not a policy paired with the base: {suggest(policy, paired)}")
        if not 1 <= replication <= self.summary["replications"]:
            raise ValueError(f"replication {replication} is not from 1 to {self.summary['replications']}")
        facts = ["shipper_id", "commodity", "origin_zone", "destination_zone", "distance_km"]
        return switches.switchers(self.runs[base].folder, self.runs[policy].folder, replication, facts)


def compare(
    base: Named,
    *policies: Named | Sequence[Named],
    out: str | Path | None = None,
    replications: int | None = None,
    independent: bool = False,
    draw_parameters: bool = False,
    workers: int = 1,
    scheduler: str | None = None,
    resume: bool = False,
    overwrite: bool = False,
    agents: Sequence[type] = (),
    on_progress: OnProgress | None = None,
    reuse: str | Path | Sequence[str | Path] = (),
) -> Comparison:
    """Run a base and its policies on the same random numbers, and take their differences.

    Args:
        base, policies: Each from `scenarios.load`, or a file or an example's name. Policies may be a list.
        replications: By default what the scenarios ask for, or 5 if that is 1.
        independent: Give each policy its own seed, to see what the pairing is worth.
        draw_parameters: Draw the kernels' parameters anew in each replication, from their covariance.
        reuse: The `out` folders of earlier commands, whose runs are taken where inputs and code are the same.
            With `overwrite`, so are those in `out`.

    The other arguments are those of `sim.run`.
    """
    options = Options(workers, scheduler, resume, overwrite, on_progress, reuse=runs_in(reuse))
    given = [base, *(one for p in policies for one in ([p] if isinstance(p, Named) else p))]
    loaded = _checked(given)
    if independent:
        loaded = [with_settings(s, seed=(loaded[0].settings.seed + k) % 2**63) for k, s in enumerate(loaded)]
    design = Design(
        "compare", by_name(loaded, [s.name for s in loaded], replications), agents, draw_parameters
    )
    return in_folder(out, lambda folder: _conclude(Experiment(design, folder, options)))


def _checked(given: list[Named]) -> list[Scenario]:
    if len(given) < 2:
        raise InputError("there is nothing to compare with the base; name at least one policy scenario")
    problems, loaded = Problems(), []
    for scenario in given:
        with problems.catching():
            loaded.append(scenario if isinstance(scenario, Scenario) else load(scenario))
    problems.raise_if_any()
    base = loaded[0]
    Problems(
        f"{policy.name}: days = {policy.settings.days}, but {base.name} has {base.settings.days}, so their "
        "totals cannot be compared; make them equal, or give --days"
        for policy in loaded
        if policy.settings.days != base.settings.days
    ).raise_if_any()
    return loaded


def _conclude(experiment: Experiment) -> Comparison:
    base, *policies = experiment.runs

    def table(rows: Callable[[Experiment, str, str], Rows], *columns: str) -> pd.DataFrame:
        found = [(policy, *row) for policy in policies for row in rows(experiment, base, policy)]
        return pd.DataFrame(found, columns=["scenario", *columns])

    differences = table(_differences, "metric", "base", "policy", "difference", *_INTERVAL)
    scale = 100 / differences.base.abs().where(differences.base != 0)
    for name in ("difference", *_INTERVAL):
        differences["percent" if name == "difference" else f"percent_{name}"] = differences[name] * scale
    tables = {
        "co2_split": table(_co2_split, "effect", "co2_kg", *_INTERVAL),
        "switches": table(_switches, *switches.COLUMNS),
        "abatement": table(_abatement, "payer", "cost_per_t", *_INTERVAL),
        "year": table(_year, "metric", "base", "policy", "difference", *_INTERVAL),
        "replications": experiment.replications(),
    }
    summary = experiment.write(tables | {"comparison": differences})
    return Comparison(differences, **tables, runs=experiment.runs, summary=summary, folder=experiment.out)


def _differences(experiment: Experiment, base: str, policy: str) -> Rows:
    for metric in experiment.metrics[base]:
        before, after = (experiment.metrics[name][metric].to_numpy() for name in (base, policy))
        if (known := ~np.isnan(after - before)).any():
            yield (
                metric,
                before[known].mean(),
                after[known].mean(),
                *experiment.intervals.mean(after - before),
            )


def _year(experiment: Experiment, base: str, policy: str) -> Rows:
    settings = {name: experiment.design.scenarios[name].settings for name in (base, policy)}
    if all(map(stands_for_a_year, settings.values())):
        before, after = (
            in_a_year(experiment.metrics[n], experiment.tallies[n], s) for n, s in settings.items()
        )
        for metric, change in (after - before).items():
            yield (
                metric,
                before[metric].mean(),
                after[metric].mean(),
                *experiment.intervals.mean(change.to_numpy()),
            )


def _co2_split(experiment: Experiment, base: str, policy: str) -> Rows:
    by_replication = np.array(list(map(split_co2, experiment.tallies[base], experiment.tallies[policy])))
    for effect, co2_kg in zip(EFFECTS, by_replication.T, strict=True):
        yield effect, *experiment.intervals.mean(co2_kg)


def _switches(experiment: Experiment, base: str, policy: str) -> Rows:
    if experiment.design.is_paired(policy):
        folders = experiment.runs[base].folder, experiment.runs[policy].folder
        counts = switches.count_switches(*folders, len(experiment.metrics[base]), experiment.intervals)
        yield from counts.itertuples(index=False)


def _abatement(experiment: Experiment, base: str, policy: str) -> Rows:
    change = experiment.metrics[policy] - experiment.metrics[base]
    avoided_t = -change.co2_kg.to_numpy() / 1000
    costs = {
        "shippers": change.cost_to_shippers,
        "public": 0 - change.public_revenue,
        "society": change.resource_cost,
    }
    if avoided_t.mean() > 0:
        for payer, cost in costs.items():
            yield payer, *experiment.intervals.ratio(cost.to_numpy(), avoided_t)
