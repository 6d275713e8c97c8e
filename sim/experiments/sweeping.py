"""One scenario over a grid of values, as one tidy table."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from math import prod
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from scenarios import InputError, Scenario, load
from scenarios.errors import Problems
from sim.experiments.experiment import Design, Experiment, by_name
from sim.experiments.running.batch import OnProgress, Options, in_folder
from sim.experiments.running.reuse import runs_in
from sim.results.reader import Results

_MOST_POINTS = 1000
_FIGURES = ["value", "ci_low", "ci_high", "difference", "difference_ci_low", "difference_ci_high"]


@dataclass(frozen=True, repr=False, eq=False)
class Sweep:
    """What `sim.sweep` found. Figures are expanded means over replications, with 95% intervals.

    Attributes:
        table: A row for each point and `metric`: a column for each varied key, the `value` with `ci_low` and
            `ci_high`, and its paired `difference` from the first point with an interval of its own.
        replications: Each `metric`'s `value` in each `scenario` and `replication`.
        runs: Each point's `Results`, by its name in the column `scenario`.
        summary: The contents of `experiment.json`, with its `notes`.
        folder: Where the files are.
    """

    table: pd.DataFrame
    replications: pd.DataFrame
    runs: dict[str, Results]
    summary: dict[str, Any]
    folder: Path

    @property
    def doubts(self) -> list[dict[str, Any]]:
        """As in `Results`, each with the `scenarios` that raise it."""
        return list(self.summary["doubts"])

    def __repr__(self) -> str:
        return f"<Sweep of {', '.join(self.summary['vary'])} at {len(self.runs)} points in {self.folder}>"


def sweep(
    scenario: str | Path,
    vary: Mapping[str, Iterable[Any]],
    *,
    out: str | Path | None = None,
    data: str | Path | None = None,
    overrides: Mapping[str, Any] | None = None,
    replications: int | None = None,
    draw_parameters: bool = False,
    workers: int | None = 1,
    scheduler: str | None = None,
    resume: bool = False,
    overwrite: bool = False,
    agents: Sequence[type] = (),
    on_progress: OnProgress | None = None,
    reuse: str | Path | Sequence[str | Path] = (),
) -> Sweep:
    """Run a scenario at every combination of some values, all on the same random numbers.

    Args:
        scenario, data, overrides: As for `scenarios.load`, which is called for each point.
        vary: The values of each dotted key, such as `{"prices.fuel.diesel": [80, 120, 160]}`.

    The other arguments are those of `sim.compare`.
    """
    options = Options(workers, scheduler, resume, overwrite, on_progress, reuse=runs_in(reuse))
    if isinstance(scenario, Scenario):
        raise TypeError("sweep loads the scenario at each point; give its file or name, and `overrides`")
    points = _grid(vary)
    problems = Problems()
    loaded = []
    fixed = {key: value for key, value in (overrides or {}).items() if key not in vary}
    for point in points:
        with problems.catching():
            loaded.append(load(scenario, data=data, overrides=fixed | point))
    Problems(_blamed(problem, list(vary)) for problem in problems).raise_if_any()
    names = [", ".join(f"{key}={value}" for key, value in point.items()) for point in points]
    named = by_name(loaded, names, fixed.get("replications") if replications is None else replications)
    design = Design("sweep", named, agents, draw_parameters, dict(zip(named, points, strict=True)))
    return in_folder(out, lambda folder: _conclude(Experiment(design, folder, options)))


def _grid(vary: Mapping[str, Iterable[Any]]) -> list[dict[str, Any]]:
    axes = {}
    problems = Problems()
    for key, values in vary.items():
        is_list = isinstance(values, Iterable) and not isinstance(values, str)
        axes[key] = [_plain(value) for value in values] if is_list else []
        if not axes[key]:
            problems.append(f"--vary {key}: there is no list of values; write it as {key}=a,b,c")
        elif key == "replications":
            problems.append("--vary replications: all points share their replications; use --replications")
    if not axes:
        problems.append("nothing is varied; add --vary dotted.key=a,b,c")
    problems.raise_if_any()
    if (count := prod(map(len, axes.values()))) > _MOST_POINTS:
        raise InputError(f"--vary: the values make {count:,} points, over {_MOST_POINTS:,}; give fewer")
    return [dict(zip(axes, values, strict=True)) for values in product(*axes.values())]


def _plain(value: Any) -> Any:
    """As a scenario file would hold it."""
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    return value.as_posix() if isinstance(value, Path) else value


def _blamed(problem: str, keys: list[str]) -> str:
    """The loader takes every override for a --set."""
    is_varied = problem.startswith("--set: ") and any(key in problem for key in keys)
    return problem.replace("--set", "--vary", 1) if is_varied else problem


def _conclude(experiment: Experiment) -> Sweep:
    first = next(iter(experiment.metrics.values()))
    mean = experiment.intervals.mean
    rows = []
    for name, point in experiment.design.values.items():
        for metric, column in experiment.metrics[name].items():
            values = column.to_numpy()
            figures = (*mean(values), *mean(values - first[metric].to_numpy()))
            rows.append(
                {"scenario": name, **point, "metric": metric} | dict(zip(_FIGURES, figures, strict=True))
            )
    table = pd.DataFrame(rows).dropna(subset="value", ignore_index=True)
    replications = experiment.replications()
    summary = experiment.write({"replications": replications, "sweep": table})
    return Sweep(table, replications, experiment.runs, summary, experiment.out)
