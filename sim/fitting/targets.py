"""Fit a scenario's parameters to aggregate targets, with the whole simulation in the loop."""

import json
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import tomli_w

from calibration.targets import Search, match
from scenarios import Scenario, load
from scenarios.errors import InputError, Problems, suggest
from scenarios.examples import as_base
from scenarios.parsing.paths import user_path
from scenarios.settings import FORMAT_VERSION as SCENARIO_VERSION
from scenarios.settings.layers import leaves
from scenarios.specs.kernel_file import write_kernel
from scenarios.specs.survey import find_spec
from scenarios.specs.targets import FORMAT_VERSION, Targets, read_targets
from sim.experiments.runner import summarise
from sim.fitting.counts import before_and_after, check_counts, count_errors, count_notes
from sim.fitting.quantities import named_quantities, pull_to_start
from sim.folders import FITTED_SCENARIO, claim


@dataclass(frozen=True)
class TargetFit:
    """What `sim.fit_targets` found. The fit is in-sample: the figures were made to meet the targets.

    Attributes:
        converged: Whether every figure is within its tolerance. If not, no kernel was written.
        runs: Simulations made.
        parameters: `parameter`, `start`, `value`, and whether it had any `effect`.
        targets: `measure`, `target`, `tolerance`, `start`, `simulated` and `met`.
        notes: How the table of targets was read, and what weakens the test on held-out routes.
        counts: Agreement with the scenario's traffic counts, at the start and the end. Rows whose `set` is
            `held_out` are out of sample.
    """

    converged: bool
    runs: int
    parameters: pd.DataFrame
    targets: pd.DataFrame
    notes: tuple[str, ...] = ()
    counts: pd.DataFrame = field(default_factory=pd.DataFrame)


def fit_targets(
    spec: str | Path,
    out: str | Path | None = None,
    *,
    data: str | Path | None = None,
    overwrite: bool = False,
    on_run: Callable[[int, int], object] | None = None,
) -> TargetFit:
    """Adjust the parameters that a `model = "targets"` spec names until its targets are met.

    Args:
        spec: A TOML file, or the name of a bundled spec. A scenario with counts is fitted to those.
        out: A folder for `fit.json`, the adjusted kernels, and a scenario that uses them.
        data: A folder to search for files that do not lie beside the spec or the scenario.
        overwrite: Allow a folder that is not empty.
        on_run: Called after each simulation with the numbers of targets met and of all targets.
    """
    path = find_spec(spec)
    targets = read_targets(path, None if data is None else user_path(data))
    base = load(targets.scenario, data=data, overrides=targets.overrides)
    has_named_quantities = not targets.spec.adjust
    targets = _completed(path, targets, base)
    keys = [adjustment.key for adjustment in targets.spec.adjust]
    search = _search(path, targets, base)
    check_counts(path, targets, base)
    if out is not None:
        claim(user_path(out), overwrite, ["fit.json", FITTED_SCENARIO, *_kernel_files(keys).values()])

    stations: dict[bytes, pd.DataFrame | None] = {}

    def simulate(values: np.ndarray) -> np.ndarray:
        overrides = targets.overrides | dict(zip(keys, values.tolist(), strict=True))
        try:
            scenario = load(targets.scenario, data=data, overrides=overrides)
        except InputError as error:
            fix = "the search reached a value that is not allowed; give it lower and upper bounds"
            raise InputError(*(f"{path}: adjust: {fix} ({problem})" for problem in error.problems)) from None
        summary, stations[values.tobytes()] = summarise(scenario)
        figures = _figures(targets, summary)
        if on_run:
            on_run(int((np.abs(figures - targets.values) <= targets.tolerances).sum()), len(figures))
        errors = count_errors(stations[values.tobytes()], targets.spec.counts)
        if has_named_quantities:
            errors = np.append(errors, pull_to_start(targets.spec.adjust, search.start, values))
        return np.concatenate([figures, errors])

    found = match(simulate, search, targets.values, targets.tolerances, targets.spec.max_runs)
    parameters = pd.DataFrame({"parameter": keys, "start": search.start, "value": found.values})
    parameters["effect"] = [k not in found.idle for k in range(len(keys))]
    table = pd.DataFrame({"measure": targets.measures, "target": targets.values})
    table = table.assign(
        tolerance=targets.tolerances,
        start=found.figures_at_start[: len(table)],
        simulated=found.figures[: len(table)],
    )
    table["met"] = (table.simulated - table.target).abs() <= table.tolerance
    counts = before_and_after(stations[search.start.tobytes()], stations[found.values.tobytes()])
    notes = (*targets.notes, *count_notes(targets, base), *_at_bounds(keys, search, found.values))
    fit = TargetFit(found.converged, found.runs, parameters, table, notes, counts)
    if out is not None:
        _write(user_path(out), fit, targets, base)
    return fit


def _completed(path: Path, targets: Targets, scenario: Scenario) -> Targets:
    """Fill in what a fit to counts may leave out: its classes, and the quantities that it moves."""
    classes = targets.spec.counts
    if not classes and targets.table is None:
        if scenario.counts is None:
            raise InputError(f"{path}: has no `model`, as a spec would, and no [counts] to be fitted to")
        classes = [str(name) for name in scenario.counts.observed]
    adjust = targets.spec.adjust or named_quantities(scenario)
    if not adjust:
        raise InputError(f"{path}: has no rates or tonnes to move; write a spec that names keys in `adjust`")
    return replace(targets, spec=targets.spec.model_copy(update={"counts": classes, "adjust": adjust}))


def _at_bounds(keys: list[str], search: Search, values: np.ndarray) -> list[str]:
    is_at_bound = np.isclose(values, search.lower) | np.isclose(values, search.upper)
    return [
        f"{keys[k]} has reached its bound of {values[k]:.3g}. It may be standing in for traffic that the "
        "scenario lacks or has twice, so it is no estimate of that quantity"
        for k in np.flatnonzero(is_at_bound & (values != search.start))
    ]


def _search(path: Path, targets: Targets, scenario: Scenario) -> Search:
    known = {key: value for key, value in leaves(scenario.settings.model_dump()) if isinstance(value, float)}
    for role, kernel in scenario.kernels.items():
        known |= {f"kernels.{role}.parameters.{name}": value for name, value in kernel.values.items()}
    problems = Problems()
    rows = []
    for adjustment in targets.spec.adjust:
        key = adjustment.key
        if key not in known:
            problems.append(f"{path}: adjust: '{key}' is no adjustable number: {suggest(key, known)}")
            continue
        start = known[key]
        lower = -np.inf if adjustment.lower is None else adjustment.lower
        upper = np.inf if adjustment.upper is None else adjustment.upper
        if not (lower <= start <= upper and lower < upper):
            problems.append(f"{path}: adjust: {key} starts at {start:g}, which its bounds should enclose")
        # A constant of a utility matters by its difference, most other numbers by their ratio.
        is_constant = key.startswith("kernels.") and any(
            word in key.rpartition(".")[2] for word in ("asc", "const")
        )
        rows.append(
            (start, adjustment.step or (0.5 if is_constant else 0.2 * abs(start) or 0.1), lower, upper)
        )
    problems.raise_if_any()
    return Search(*np.array(rows, float).T)


def _figures(targets: Targets, summary: dict[str, Any]) -> np.ndarray:
    known = dict(leaves(summary))
    problems = Problems(
        f"{targets.table}: row {row}: the run has no figure '{measure}': {suggest(measure, known)}"
        for row, measure in zip(targets.rows, targets.measures, strict=True)
        if measure not in known
    )
    problems.raise_if_any()
    return np.array([known[measure] or 0.0 for measure in targets.measures])


def _kernel_files(keys: list[str]) -> dict[str, str]:
    roles = list(dict.fromkeys(key.split(".")[1] for key in keys if key.startswith("kernels.")))
    return {role: "kernel.toml" if len(roles) == 1 else f"{role}.toml" for role in roles}


def _write(out: Path, fit: TargetFit, targets: Targets, base: Scenario) -> None:
    values = dict(zip(fit.parameters.parameter, fit.parameters.value.tolist(), strict=True))
    report = {
        "format_version": FORMAT_VERSION,
        "model": "targets",
        "converged": fit.converged,
        "runs": fit.runs,
        "estimates": values,
        "targets": fit.targets.to_dict("records"),
        "notes": fit.notes,
    }
    if len(fit.counts):
        report["counts"] = json.loads(fit.counts.to_json(orient="records"))
    (out / "fit.json").write_text(json.dumps(report, indent=2, ensure_ascii=False), encoding="utf-8")
    if not fit.converged:
        return

    aims = [f"the targets in {targets.table.name}"] if targets.table else []
    aims += [f"the counts of {name}" for name in targets.spec.counts]
    note = f"So that {base.name} meets {' and '.join(aims)}"
    extends = as_base(targets.scenario)
    scenario: dict[str, Any] = {"format_version": SCENARIO_VERSION, "extends": extends, "sources": {}}
    for role, name in _kernel_files(list(values)).items():
        prefix = f"kernels.{role}.parameters."
        own = {key.removeprefix(prefix): values.pop(key) for key in list(values) if key.startswith(prefix)}
        write_kernel(base.kernels[role].with_values(own, "fitted", note), out / name)
        scenario.setdefault("kernels", {})[role] = name
    for key, value in values.items():
        *tables, last = key.split(".")
        node = scenario
        for table in tables:
            node = node.setdefault(table, {})
        node[last], scenario["sources"][key] = value, {"source": "fitted", "note": note}
    (out / FITTED_SCENARIO).write_text(tomli_w.dumps(scenario), encoding="utf-8")
