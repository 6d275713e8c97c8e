"""Time of day: when roads are slow, and calling a function at a given hour."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import simpy

from agents.state.compiling import inlined
from scenarios.parsing.values import SATURDAY
from scenarios.settings import Settings

MOST_RUN_ON_DAYS = 28  # that a run plays on after its last, to finish the work in hand


def midnight_before(time_h: float) -> float:
    return time_h // 24 * 24


def call_at(env: simpy.Environment, time_h: float, action: Callable[[], None]) -> None:
    """One event and no process, which is the cheapest way to be woken."""
    env.timeout(max(time_h - env.now, 0)).callbacks.append(lambda _: action())


class Traffic(NamedTuple):
    """Speeds fall by one factor in the peak hours of working days."""

    peaks_h: np.ndarray  # from and until, in order, over the whole run
    factor: float

    @classmethod
    def of(cls, settings: Settings) -> "Traffic":
        calendar = settings.calendar
        days = range(settings.first_day, settings.days + MOST_RUN_ON_DAYS + 2)
        peaks = [
            (24 * (day - 1) + start_h, 24 * (day - 1) + end_h)
            for day in days
            if calendar.behaves_as(day) < SATURDAY
            for start_h, end_h in sorted(calendar.peak_hours)
        ]
        # Where peaks overlap, each begins when the one before it has ended.
        edges_h = np.maximum.accumulate(np.array(peaks, float).ravel())
        factor = 1.0 if settings.roads and settings.roads.periods else float(calendar.peak_speed_factor)
        return cls(edges_h, factor)


@inlined
def pace(traffic: Traffic, time_h: float) -> tuple[float, float]:
    """Speed as a share of the off-peak speed, and the time until which it holds."""
    low, high = 0, len(traffic.peaks_h)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if traffic.peaks_h[middle] <= time_h else (low, middle)
    until_h = traffic.peaks_h[low] if low < len(traffic.peaks_h) else np.inf
    return traffic.factor if low % 2 else 1.0, until_h
