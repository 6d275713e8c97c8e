"""How long and how often to run a comparison, so that its headline is as precise as the user asked.

Replications are added in rounds. Each round's size follows from the results so far and from nothing else, so
the answer is the same on any number of workers, and after a resume. Only a limit on time can change that.
"""

import logging
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from math import ceil, floor, isfinite, log10
from typing import Any

import numpy as np

from scenarios import Scenario
from scenarios.errors import Problems
from scenarios.policies.facilities import NewService
from scenarios.policies.prices import CarbonPrice, ElectricSubsidy, FuelTax, ServiceSubsidy, VehicleTax
from scenarios.policies.regulations import DriverHours
from scenarios.settings import Settings
from sim.report.words import plural
from sim.results.figures.intervals import Intervals

# A run that may stop after fewer, and that looks after every one, too often stops on a spread that is small
# by chance. benchmarks/precision.py measures how often the intervals hold the long-run value.
PILOT_REPLICATIONS = 5
_SHARE_AT_ONCE = 0.5  # of the replications that still seem needed
DEFAULT_MOST_REPLICATIONS = 100
# A base that differs by 10% between replications calls for 15 of them, and so on up to the most.
_FOR_FULL_SWING = 150
_MOST_FOR_SWING = 60
_RUN_ON_DAYS = 4  # about so many are played after the last, to finish its orders

_HOUSEHOLD_SHARE = 0.1  # of those that the scenario would simulate
_LEAST_NEIGHBOURHOODS = 4
_OF_HOUSEHOLDS = ("parcel", "store_visits", "car_")  # parts of the names of metrics
_FELT_EVERYWHERE = (
    CarbonPrice,
    DriverHours,
    ElectricSubsidy,
    FuelTax,
    NewService,
    ServiceSubsidy,
    VehicleTax,
)

_log = logging.getLogger("freightsim.progress")


@dataclass(frozen=True)
class Target:
    """The half-width wanted of the headline's 95% interval, in per cent of the base; and the limits."""

    percent: float
    most_replications: int = DEFAULT_MOST_REPLICATIONS
    most_minutes: float | None = None

    def __post_init__(self) -> None:
        problems = Problems()
        if not _is_positive(self.percent):
            problems.append(f"--precision {self.percent}: give a percentage above 0, such as 0.5 for ±0.5%")
        if self.most_minutes is not None and not _is_positive(self.most_minutes):
            problems.append(f"--minutes {self.most_minutes}: give a number above 0")
        if self.most_replications == 1:
            problems.append(
                "--replications 1 gives no interval, so --precision cannot be reached; allow more"
            )
        problems.raise_if_any()

    @property
    def pilot(self) -> int:
        return min(PILOT_REPLICATIONS, self.most_replications)


def _is_positive(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and isfinite(value) and value > 0


def run_length(scenarios: Iterable[Settings]) -> int:
    """The days to count in each run: whole weeks, and at least twice the days that are played in vain.

    Those are the warm-up and the days that finish the last orders. Shorter runs would spend most of their
    time on them. Longer ones would save little more, and leave few replications for the chance in the
    synthetic population, which no length of run averages out. Scenarios with dates keep their own length, as
    their answer depends on it.
    """
    base, *policies = scenarios
    if any(map(has_dates, (base, *policies))):
        return base.days
    uncounted = 1 - base.first_day + _RUN_ON_DAYS
    return 7 * ceil(max(base.days, 2 * uncounted) / 7)


def household_sample(scenarios: Sequence[Scenario], measure: str) -> float | None:
    """Return the share of neighbourhoods to simulate, or None to leave the scenarios as they are.

    Parcels take much of a run's time, and add little to the noise. Each neighbourhood has its own depot
    and vans, so a sample of them gives the region's totals without bias. But it says nothing of single
    places, and little of a question about the parcels themselves.
    """
    base = scenarios[0]
    if any(word in measure for word in _OF_HOUSEHOLDS):
        return None
    if any(_concerns_households(scenario, base) for scenario in scenarios):
        return None
    households = base.zones.quantity(base.settings.households.households).sum()
    least = _LEAST_NEIGHBOURHOODS * base.settings.households.neighbourhood_size
    share = round(max(_HOUSEHOLD_SHARE * base.settings.sample, least / max(households, 1)), 4)
    return share if 0 < share < base.settings.sample / 2 else None


def _concerns_households(scenario: Scenario, base: Scenario) -> bool:
    """Say whether a scenario asks about a place, or treats households or parcels otherwise than its base."""
    own = scenario.settings
    if scenario.zones.areas or own.households.sample is not None:
        return True
    if any(getattr(own, key) != getattr(base.settings, key) for key in ("households", "parcels", "sample")):
        return True
    return not all(type(policy) in _FELT_EVERYWHERE for policy in own.policies.values())


def has_dates(settings: Settings) -> bool:
    """Whether a holiday or a policy is tied to a day of the run."""
    policies = settings.policies.values()
    return bool(settings.calendar.holidays) or any(policy.start_day or policy.end_day for policy in policies)


def half_width(base: np.ndarray, policy: np.ndarray) -> float:
    """Half the interval of the paired change, in per cent of the base. NaN if there is no base."""
    _, low, high = Intervals().mean(policy - base)
    size = abs(Intervals().mean(base)[0])
    return 50 * (high - low) / size if size else np.nan


def replications_needed(replications: int, reached: float, wanted: float) -> int:
    """How many would narrow an interval from `reached` to `wanted`, if their spread stays as it is."""
    intervals = Intervals()
    spread = reached / intervals.width(replications)
    # Student's t is never below 1.96, so fewer than this cannot be enough.
    needed = max(replications, floor((1.95 * spread / wanted) ** 2))
    while spread * intervals.width(needed) > wanted and needed < 1e6:
        needed += 1 + needed // 200
    return needed


def least_replications(base: np.ndarray) -> int:
    """Return the replications to have in any case, by how much the base's headline differs between them.

    Where it differs much, a few firms make most of it, and the changes are skewed: most are small, and a few
    are very large. A run that has not met the large ones yet would stop on an interval that is too narrow.
    """
    return min(round(_FOR_FULL_SWING * _swing(base)), _MOST_FOR_SWING)


def _swing(base: np.ndarray) -> float:
    """The standard deviation between replications, as a share of the mean; 0 if there is none."""
    known = base[~np.isnan(base)]
    if len(known) < 2 or not known.mean():
        return 0.0
    return float(known.std(ddof=1) / abs(known.mean()))


def next_count(replications: int, reached: float, target: Target, least: int = 0) -> int:
    """Return the replications to have after the next round. As many as now means that it is time to stop."""
    if not reached > 0:  # there is no base, or nothing changes at all
        return replications
    wanted = max(replications, least)
    if reached > target.percent:
        more = replications_needed(replications, reached, target.percent) - replications
        wanted = max(wanted, replications + max(ceil(_SHARE_AT_ONCE * more), 1))
    return max(replications, min(wanted, target.most_replications))


class Rounds:
    """Decides after each round whether to go on, and tells the user how much is left.

    Attributes:
        outcome: Once stopped, what `experiment.json` says under `precision`.
    """

    def __init__(self, target: Target, measure: str, days: int) -> None:
        self._target = target
        self._measure = measure
        self._days = days
        self._start_s = time.monotonic()
        self.outcome: dict[str, Any] = {}

    def after(self, replications: int, half_widths: Iterable[float], least: int, simulated: float) -> int:
        """The replications to have next, given each policy's `half_width` with so many.

        `least` is from `least_replications`.
        `simulated` are the replications that took time now, as they were not resumed or reused.
        """
        target = self._target
        reached = float(np.max(list(half_widths)))
        wanted = next_count(replications, reached, target, least)
        minutes = (time.monotonic() - self._start_s) / 60
        minutes_each = minutes / max(simulated, 1)
        count = wanted
        if target.most_minutes is not None:
            count = min(wanted, replications + max(floor((target.most_minutes - minutes) / minutes_each), 0))

        if count == replications:
            self._stop(replications, reached, out_of_time=wanted > count)
            return count
        needed = max(replications_needed(replications, reached, target.percent), least)
        needed = min(needed, target.most_replications)
        left = f", about {_duration((needed - replications) * minutes_each)} more"
        _log.info(
            f"{self._standing(replications, reached)} Going on toward {needed:,}{left if simulated else ''}."
        )
        return count

    def _standing(self, replications: int, reached: float) -> str:
        runs = f"{plural(replications, 'replication')} of {plural(self._days, 'day')}"
        return f"After {runs}, the change in {self._measure} is known to ±{reached:.2g}% of the base."

    def _stop(self, replications: int, reached: float, out_of_time: bool) -> None:
        target = self._target
        asked = f"±{target.percent:g}%"
        if np.isnan(reached):
            why = "no_base"
            text = (
                f"Stopped short of {asked}: the base has no {self._measure} to take a percentage of. Choose "
                "another --measure, or give --replications without --precision."
            )
        elif reached <= target.percent:
            why = "precision"
            text = f"{self._standing(replications, reached)} That reaches the {asked} asked for."
        else:
            why = "minutes" if out_of_time else "replications"
            limit = target.most_minutes if out_of_time else target.most_replications
            needed = replications_needed(replications, reached, target.percent)
            text = (
                f"{self._standing(replications, reached)} Stopped at the limit of --{why} {limit:g}, "
                f"short of {asked}, which would take about {needed:,} replications. To go on, raise the "
                "limit and add --resume."
            )
        self.outcome = {
            "asked_percent": target.percent,
            "reached_percent": None if np.isnan(reached) else reached,
            "stopped_by": why,
            "text": text,
        }


def _duration(minutes: float) -> str:
    if minutes < 1.5:
        return plural(max(round(60 * minutes), 1), "second")
    return plural(round(minutes), "minute") if minutes < 120 else plural(round(minutes / 60), "hour")


def few_make_most(base: np.ndarray, measure: str) -> list[str]:
    """Return a note if a limit has stopped the run before its `least_replications`."""
    least = least_replications(base)
    if least <= max(len(base), PILOT_REPLICATIONS):
        return []
    return [
        f"The base's {measure} differs by {_swing(base):.0%} from one replication to the next, as when a few "
        f"firms make most of it. With fewer than {least} replications, the 95% interval may then miss as "
        "often as one time in six."
    ]


def what_would_resolve(base: np.ndarray, policy: np.ndarray, parameters_drawn: bool) -> str:
    """What to do about a change that cannot be told from none; or nothing to say, if it can."""
    change, low, high = Intervals(parameters_drawn).mean(policy - base)
    if not low <= 0 <= high or low == high:
        return ""
    _, low, high = Intervals().mean(policy - base)
    if parameters_drawn and not low <= 0 <= high:
        return (
            "The survey's uncertainty hides it. A larger survey would resolve it, but no more replications."
        )
    reached = half_width(base, policy)
    if np.isnan(reached):
        return f"About {4 * len(base)} replications would halve the interval."

    # Half of the change would show it clearly, but a change near nothing would take runs without end.
    size = reached * abs(change) / ((high - low) / 2)
    wanted = _one_digit(max(size / 2, reached / 4))
    effort = (
        f"--precision {wanted:g}, or about {replications_needed(len(base), reached, wanted):,} replications"
    )
    if wanted < size:
        return f"A change of this size would be resolved by {effort}."
    return f"A change of more than {wanted:g}% would be resolved by {effort}."


def _one_digit(value: float) -> float:
    return round(value, -floor(log10(value)))
