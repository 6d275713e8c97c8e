"""Run a comparison again under other assumptions, and rank them by how far they move its answer.

Short runs first screen them all together. The few that seem to matter are then taken to each end of their
range, one at a time, in runs of full length. All runs have the comparison's own random numbers.
"""

import hashlib
import json
import logging
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from scenarios.settings.logistics import Calendar
from sim.experiments.assumptions import screening
from sim.experiments.assumptions.ranges import Assumption
from sim.experiments.assumptions.varying import Change, changed
from sim.experiments.experiment import FORMAT_VERSION, Experiment, inputs_of_design, with_settings
from sim.experiments.precision import has_dates
from sim.experiments.running.batch import Options
from sim.experiments.running.manifest import ASSUMPTION_RUNS
from sim.folders import names_in, remove, write_json
from sim.report.words import plural
from sim.results.figures.intervals import CONFIDENCE
from sim.results.stored import read_json

ASSUMPTION_COLUMNS = [
    *("scenario", "rank", "key", "value", "low", "high", "is_multiple"),
    *("change_at_low", "change_at_high", "swing", "noise", "within_noise", "sign", "method"),
]
_SCREENING_DAYS = 3  # and as many of warm-up
_MOST_IN_FULL = 5
_FULL_RUNS_BUDGET = 4  # times the runs of the comparison itself
_ROUNDING = 1e-9
_log = logging.getLogger("freightsim.progress")


class Ranking:
    """Varies the assumptions of a finished comparison.

    An answer is a policy's change in the headline measure: in per cent of the base under the same
    assumptions, or in the measure's own unit if the base has none of it.

    Attributes:
        table: The rows of `assumptions.csv`.
        in_percent: Whether answers are percentages.
    """

    def __init__(self, experiment: Experiment, assumptions: Sequence[Assumption], options: Options) -> None:
        self._experiment = experiment
        self._options = replace(options, resume=True, overwrite=False, reuse=())
        self._settings = experiment.design.base.settings
        self._names = list(experiment.design.scenarios)
        headlines = np.array([experiment.headline(name) for name in self._names])
        self.in_percent = bool(np.nan_to_num(headlines[0]).any())
        self._central = self._answers(headlines[None], self._settings.days)[0]  # by policy and replication

        rows = self._screen(assumptions) if len(assumptions) > _MOST_IN_FULL else pd.DataFrame()
        chosen = _worth_full_runs(rows, assumptions)
        if chosen:
            in_full = self._try_in_full(chosen, screened=len(rows) > 0)
            rows = pd.concat([in_full, rows]).drop_duplicates(["scenario", "key"])
        self.table = _ranked(rows, self._names[1:])

    def findings(self, headlines: pd.DataFrame) -> dict[str, Any]:
        """What `experiment.json` says under `assumptions`, given the headline's rows of `comparison.csv`."""
        texts = {
            central.scenario: _finding(
                self.table[self.table.scenario == central.scenario], central, self.in_percent
            )
            for _, central in headlines.iterrows()
        }
        return {"in_percent": self.in_percent, "findings": texts}

    def _screen(self, assumptions: Sequence[Assumption]) -> pd.DataFrame:
        signs = screening.design(len(assumptions))
        points = [
            [each.high if sign > 0 else each.low for each, sign in zip(assumptions, row, strict=False)]
            for row in signs
        ]
        lengths = {"replications": 1}
        if not any(has_dates(scenario.settings) for scenario in self._experiment.design.scenarios.values()):
            lengths["days"] = min(self._settings.days, _days_to_screen(self._settings.calendar))
            lengths["warmup_days"] = min(1 - self._settings.first_day, _SCREENING_DAYS)
        _log.info(f"Screening {len(assumptions)} assumptions in {len(points)} short comparisons.")
        answers = self._run(points, lengths)[:, :, 0]

        rows = []
        for k, policy in enumerate(self._names[1:]):
            known = np.nan_to_num(answers[:, k], nan=np.nanmean(answers[:, k]))
            effects, noise = screening.swings(signs, known)
            centre, low, _ = self._experiment.intervals.mean(self._central[k])
            margin = np.hypot(centre - low, noise / 2)
            for assumption, swing in zip(assumptions, effects, strict=False):
                ends = centre + np.array([-0.5, 0.5]) * swing
                rows.append(_row(policy, assumption, centre, ends, margin, noise) | {"method": "screened"})
        return pd.DataFrame(rows)

    def _try_in_full(self, assumptions: Sequence[Assumption], screened: bool) -> pd.DataFrame:
        replications = self._settings.replications
        if screened:
            affordable = _FULL_RUNS_BUDGET * replications // (2 * len(assumptions))
            replications = min(replications, max(affordable, 2))
        keys = ", ".join(assumption.key for assumption in assumptions)
        _log.info(f"Trying each end of {keys} in {plural(replications, 'replication')}.")
        points = [[end] for assumption in assumptions for end in (assumption.low, assumption.high)]
        answers = self._run(points, {"replications": replications})

        rows = []
        for k, policy in enumerate(self._names[1:]):
            # Each end is set against the comparison's own answer in the same replication.
            moves = answers[:, k] - self._central[k, :replications]
            by_end = moves.reshape(len(assumptions), 2, replications)
            noise = _pooled_margin(by_end[:, 1] - by_end[:, 0])
            centre, low, _ = self._experiment.intervals.mean(self._central[k])
            margin = np.hypot(centre - low, _pooled_margin(moves))
            for assumption, ends in zip(assumptions, centre + by_end.mean(axis=2), strict=True):
                rows.append(_row(policy, assumption, centre, ends, margin, noise) | {"method": "full"})
        return pd.DataFrame(rows)

    def _run(self, points: list[list[Change]], lengths: dict[str, int]) -> np.ndarray:
        """The answers by point, policy and replication.

        The runs' tables would fill a disk, so only their headlines are kept, under a name made from their
        inputs.
        """
        own = self._experiment.design
        scenarios = {
            f"{number}-{name}": with_settings(changed(scenario, changes), **lengths)
            for number, changes in enumerate(points, 1)
            for name, scenario in own.scenarios.items()
        }
        design = replace(own, kind="sweep", scenarios=scenarios, target=None, chooses_days=False)
        inputs = [inputs_of_design(design), own.measure, [repr(changes) for changes in points]]
        name = hashlib.sha256(json.dumps(inputs).encode()).hexdigest()[:12]
        folder = self._experiment.out / ASSUMPTION_RUNS
        if f"{name}.json" not in names_in(folder):
            experiment = Experiment(design, folder / name, self._options)
            found = [[None if np.isnan(x) else x for x in experiment.headline(run)] for run in scenarios]
            write_json({"format_version": FORMAT_VERSION, "headlines": found}, folder / f"{name}.json", None)
        remove(folder / name)
        headlines = np.array(read_json(folder / f"{name}.json", FORMAT_VERSION)["headlines"], float)
        return self._answers(headlines.reshape(len(points), len(self._names), -1), design.base.settings.days)

    def _answers(self, headlines: np.ndarray, days: int) -> np.ndarray:
        """The answers by point, policy and replication. The `headlines` have the base before the policies."""
        change = headlines[:, 1:] - headlines[:, :1]
        if not self.in_percent:
            return np.asarray(change * self._settings.days / days)
        base = np.abs(np.nanmean(headlines[:, :1], axis=2, keepdims=True))
        return np.asarray(100 * change / np.where(base > 0, base, np.nan))


def _days_to_screen(calendar: Calendar) -> int:
    """Enough days to hold a few working days, whichever weekday the run begins on."""
    activity = np.cumsum([calendar.freight_activity[calendar.behaves_as(day)] for day in range(1, 8)])
    return 1 + min(int(np.searchsorted(activity, _SCREENING_DAYS * max(calendar.freight_activity))), 6)


def _worth_full_runs(screened: pd.DataFrame, assumptions: Sequence[Assumption]) -> list[Assumption]:
    """The few that moved any policy's answer most in the screening, or all if there was none."""
    if screened.empty:
        return list(assumptions)
    largest_first = screened.sort_values("swing", ascending=False, kind="stable")
    keys = largest_first.key.drop_duplicates().iloc[:_MOST_IN_FULL]
    by_key = {assumption.key: assumption for assumption in assumptions}
    return [by_key[key] for key in keys]


def _pooled_margin(values: np.ndarray) -> float:
    """The half-width of the interval of a row's mean. Rows are short, so their spreads are pooled."""
    rows, replications = values.shape
    if replications == 1:
        return np.nan
    spread = np.sqrt(np.nanmean(values.var(axis=1, ddof=1)))
    return float(stdtrit(rows * (replications - 1), (1 + CONFIDENCE) / 2) * spread / np.sqrt(replications))


def _row(
    policy: str, assumption: Assumption, centre: float, ends: np.ndarray, margin: float, noise: float
) -> dict[str, Any]:
    """`ends` are the answers at low and high, each known to ±`margin`. `noise` is for their difference."""
    swing = abs(ends[1] - ends[0])
    weakest = (ends * np.sign(centre)).min()
    return {
        "scenario": policy,
        "key": assumption.key,
        "value": assumption.value,
        "low": assumption.low.of(assumption.value),
        "high": assumption.high.of(assumption.value),
        "is_multiple": assumption.is_multiple,
        "change_at_low": ends[0],
        "change_at_high": ends[1],
        "swing": swing,
        "noise": noise,
        "within_noise": not swing > noise + _ROUNDING,
        "sign": "holds" if weakest > margin else "reverses" if weakest < -margin else "unclear",
    }


def _ranked(rows: pd.DataFrame, policies: list[str]) -> pd.DataFrame:
    """For each policy: clear moves before noise, those of full runs first, and then the largest first."""
    if rows.empty:
        return pd.DataFrame(columns=ASSUMPTION_COLUMNS)
    rows = rows.assign(
        place=rows.scenario.map(policies.index), only_screened=(rows.method != "full") & ~rows.within_noise
    )
    order = ["place", "within_noise", "only_screened", "swing"]
    rows = rows.sort_values(order, ascending=[True, True, True, False], kind="stable", ignore_index=True)
    return rows.assign(rank=rows.groupby("scenario").cumcount() + 1)[ASSUMPTION_COLUMNS]


def _finding(rows: pd.DataFrame, central: pd.Series, in_percent: bool) -> str:
    """What one policy's rows say, in a few sentences. `central` is its row of the comparison's table."""
    clear = rows[~rows.within_noise]
    if rows.empty:
        return "No assumed parameter with a known range is in use."
    unit = "%" if in_percent else ""
    if clear.empty:
        text = f"No assumption of the {len(rows)} tried moves the answer by more than noise."
        if not rows.noise.max() > _ROUNDING:
            return text
        hidden = _short(rows.noise.max()).lstrip("+") + (" points" if in_percent else "")
        return f"{text} But noise could hide a move of up to {hidden}. More days would lessen it."
    centre = central.percent if in_percent else central.difference
    answers = [*clear.change_at_low, *clear.change_at_high, centre]
    text = (
        f"It hangs most on {clear.key.iloc[0]}. With one assumption at a time at an end of its range, the "
        f"change lies between {_short(min(answers))}{unit} and {_short(max(answers))}{unit}."
    )
    if not (central.ci_low > 0 or central.ci_high < 0):
        return f"{text} Its sign is open even under the scenario's own assumptions."
    for sign, verdict in (("reverses", "Its sign reverses"), ("unclear", "It cannot be told from none")):
        if keys := clear.key[clear.sign == sign].tolist():
            return f"{text} {verdict} at one end of {', '.join(keys)}."
    return f"{text} Its sign holds throughout."


def _short(value: float) -> str:
    return f"{value:+,.0f}" if abs(value) >= 10 else f"{value:+.2g}"
