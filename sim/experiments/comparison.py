"""What a policy changes, how sure that is, and why."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from scenarios import InputError, Scenario, load
from scenarios.errors import Problems, suggest
from scenarios.region.areas import ELSEWHERE
from sim.experiments.assumptions.ranges import Assumption, assumptions_of, stated_assumptions
from sim.experiments.assumptions.ranking import ASSUMPTION_COLUMNS, Ranking
from sim.experiments.co2_split import EFFECTS, split_co2
from sim.experiments.experiment import Design, Experiment, by_name, with_settings
from sim.experiments.metrics import CO2, check_measure
from sim.experiments.precision import DEFAULT_MOST_REPLICATIONS, Target, what_would_resolve
from sim.experiments.running.batch import OnProgress, Options, in_folder
from sim.experiments.running.reuse import runs_in
from sim.experiments.year import in_a_year, stands_for_a_year
from sim.folders import remove
from sim.results.figures import payers, switches
from sim.results.figures.areas import BY_AREA, PAID
from sim.results.reader import Results

Named = Scenario | str | Path
Rows = Iterator[tuple[Any, ...]]
_INTERVAL = ["ci_low", "ci_high"]
_MOST_DAYS = 3660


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
        payers: The change in each `metric`, cost and charges, for each `group` of a `grouping` of those who
            pay.
        assumptions: If they were varied, each `key` with its `rank`, its range and the change at each end.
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
    payers: pd.DataFrame = field(default_factory=pd.DataFrame)
    assumptions: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=ASSUMPTION_COLUMNS))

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
    workers: int | None = 1,
    scheduler: str | None = None,
    resume: bool = False,
    overwrite: bool = False,
    agents: Sequence[type] = (),
    on_progress: OnProgress | None = None,
    reuse: str | Path | Sequence[str | Path] = (),
    measure: str = CO2,
    precision: float | None = None,
    minutes: float | None = None,
    days: int | None = None,
    assumptions: bool = False,
    assume: Mapping[str, Sequence[float]] | None = None,
) -> Comparison:
    """Run a base and its policies on the same random numbers, and take their differences.

    Args:
        base, policies: Each from `scenarios.load`, or a file or an example's name. Policies may be a list.
        replications: By default what the scenarios ask for, or 5 if that is 1. With `precision`, the most
            allowed, by default 100.
        measure: The headline metric, such as "nox_kg" or "by_area.centre.nox_kg".
        precision: Run until the 95% interval of the change in `measure` is within so many per cent of the
            base, either way.
        minutes: With `precision`, begin no round of replications that would end after this time.
        days: The length of every run. By default the scenarios' own, or one that `precision` chooses.
        assumptions: Vary the assumed parameters that the runs use, and rank them by how far they move the
            headline.
        assume: Ranges of your own to vary, such as `{"prices.fuel.electricity": (15, 30)}`. They are tried
            beside those of `assumptions`, or without it alone.
        independent: Give each policy its own seed, to see what the pairing is worth.
        draw_parameters: Draw the kernels' parameters anew in each replication, from their covariance.
        reuse: The `out` folders of earlier commands, whose runs are taken where inputs and code are the same.
            With `overwrite`, so are those in `out`.

    The other arguments are those of `sim.run`.
    """
    options = Options(workers, scheduler, resume, overwrite, on_progress, reuse=runs_in(reuse))
    given = [base, *(one for p in policies for one in ([p] if isinstance(p, Named) else p))]
    loaded = _checked(given, days)
    check_measure(measure, loaded)
    target = _target(precision, replications, minutes, draw_parameters)
    stated = stated_assumptions(assume or {}, loaded)
    if independent:
        loaded = [with_settings(s, seed=(loaded[0].settings.seed + k) % 2**63) for k, s in enumerate(loaded)]
    design = Design(
        "compare",
        by_name(loaded, [s.name for s in loaded], target.most_replications if target else replications),
        agents,
        draw_parameters,
        measure=measure,
        target=target,
        chooses_days=target is not None and days is None,
    )

    def work(folder: Path) -> Comparison:
        experiment = Experiment(design, folder, options)
        remove(folder / "assumptions.csv")  # of an earlier command that this one resumes
        if not assumptions and not stated:
            return _conclude(experiment, None)
        usual = _usual_assumptions(experiment) if assumptions else []
        by_key = {assumption.key: assumption for assumption in (*usual, *stated)}
        return _conclude(experiment, Ranking(experiment, list(by_key.values()), options))

    return in_folder(out, work)


def _usual_assumptions(experiment: Experiment) -> list[Assumption]:
    summaries = [results.summary for results in experiment.runs.values()]
    return assumptions_of(list(experiment.design.scenarios.values()), summaries)


def _target(
    precision: float | None, replications: int | None, minutes: float | None, draw_parameters: bool
) -> Target | None:
    if precision is None:
        if minutes is not None:
            raise InputError("--minutes limits the search for a --precision; add that, or leave it out")
        return None
    if draw_parameters:
        raise InputError(
            "--precision cannot be had with --draw-parameters, as no number of replications narrows a "
            "survey's uncertainty; give one of the two"
        )
    return Target(precision, DEFAULT_MOST_REPLICATIONS if replications is None else replications, minutes)


def _checked(given: list[Named], days: int | None) -> list[Scenario]:
    if len(given) < 2:
        raise InputError("there is nothing to compare with the base; name at least one policy scenario")
    problems = Problems()
    loaded = []
    for scenario in given:
        with problems.catching():
            loaded.append(scenario if isinstance(scenario, Scenario) else load(scenario))
    problems.raise_if_any()
    if days is not None:
        if not isinstance(days, int) or not 1 <= days <= _MOST_DAYS:
            raise InputError(f"--days {days}: give a whole number from 1 to {_MOST_DAYS}")
        loaded = [with_settings(scenario, days=days) for scenario in loaded]
    base = loaded[0]
    Problems(
        f"{policy.name}: days = {policy.settings.days}, but {base.name} has {base.settings.days}, so their "
        "totals cannot be compared; make them equal, or give --days"
        for policy in loaded
        if policy.settings.days != base.settings.days
    ).raise_if_any()
    return loaded


def _conclude(experiment: Experiment, ranking: Ranking | None) -> Comparison:
    base, *policies = experiment.runs

    def table(rows: Callable[[Experiment, str, str], Rows], *columns: str) -> pd.DataFrame:
        found = [(policy, *row) for policy in policies for row in rows(experiment, base, policy)]
        return pd.DataFrame(found, columns=["scenario", *columns])

    differences = table(_differences, "metric", "base", "policy", "difference", *_INTERVAL)
    scale = 100 / differences.base.abs().where(differences.base != 0)
    for name in ("difference", *_INTERVAL):
        differences["percent" if name == "difference" else f"percent_{name}"] = differences[name] * scale
    paid = {name: _paid_by_group(experiment, name) for name in experiment.runs}
    tables = {
        "co2_split": table(_co2_split, "effect", "co2_kg", *_INTERVAL),
        "switches": table(_switches, *switches.COLUMNS),
        "abatement": table(_abatement, "payer", "cost_per_t", *_INTERVAL),
        "year": table(_year, "metric", "base", "policy", "difference", *_INTERVAL),
        "payers": table(
            partial(_payers, paid), "grouping", "group", "metric", "base", "policy", "difference", *_INTERVAL
        ),
        "replications": experiment.replications(),
    }
    measure = experiment.design.measure
    more: dict[str, Any] = {"measure": measure, "to_resolve": _to_resolve(experiment)}
    if ranking is not None:
        tables["assumptions"] = ranking.table
        more["assumptions"] = ranking.findings(differences[differences.metric == measure])
    summary = experiment.write(tables | {"comparison": differences}, **more)
    return Comparison(differences, **tables, runs=experiment.runs, summary=summary, folder=experiment.out)


def _to_resolve(experiment: Experiment) -> dict[str, str]:
    """For each policy whose headline cannot be told from no change, what would resolve it."""
    base, *policies = experiment.runs
    drawn = experiment.design.draw_parameters
    advice = {
        n: what_would_resolve(experiment.headline(base), experiment.headline(n), drawn) for n in policies
    }
    return {name: text for name, text in advice.items() if text}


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
            in_a_year(experiment.metrics[name], experiment.tallies[name], own, experiment.damage_per_kg)
            for name, own in settings.items()
        )
        for metric, change in (after - before).items():
            yield (
                metric,
                before[metric].mean(),
                after[metric].mean(),
                *experiment.intervals.mean(change.to_numpy()),
            )


def _paid_by_group(experiment: Experiment, name: str) -> pd.DataFrame:
    """A row a replication, and a column for each grouping, group and kind of money."""
    metrics = experiment.metrics[name]
    bills = payers.bills(experiment.design.scenarios[name], experiment.runs[name].folder)
    paid = payers.by_group(bills).reindex(metrics.index, fill_value=0.0)
    for area in [*experiment.areas[name], ELSEWHERE]:
        for money, measure in PAID.items():
            if (metric := f"{BY_AREA}.{area}.{measure}") in metrics:
                paid["area", area, money] = metrics[metric]
    return paid


def _payers(paid: dict[str, pd.DataFrame], experiment: Experiment, base: str, policy: str) -> Rows:
    before, after = paid[base].align(paid[policy], fill_value=0.0)
    for column in sorted(before.columns, key=payers.place_in_table):
        change = (after[column] - before[column]).to_numpy()
        yield *column, before[column].mean(), after[column].mean(), *experiment.intervals.mean(change)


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
