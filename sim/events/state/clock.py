"""Time of day: when roads are slow, and calling a function at a given hour."""

from collections import defaultdict
from collections.abc import Callable
from math import floor
from typing import Any, NamedTuple

import numpy as np
import simpy

from agents.state.compiling import inlined
from scenarios.parsing.values import SATURDAY
from scenarios.settings import Settings

MOST_RUN_ON_DAYS = 28  # that a run plays on after its last, to finish the work in hand
_SLICES_AN_HOUR = 16  # a power of two, so that no rounding comes of it


def midnight_before(time_h: float) -> float:
    return time_h // 24 * 24


class Clock(simpy.Environment):
    """Calls functions at given times, each with one event and no process.

    SimPy's queue slows as it grows, so a call is kept out of it until the few minutes in which it falls.
    """

    def __init__(self, start_h: float) -> None:
        super().__init__(start_h)
        self._slice = int(start_h) * _SLICES_AN_HOUR - 1
        self._later: defaultdict[int, list[Any]] = defaultdict(list)  # time, action and subject in turn

    def call_at(self, time_h: float, action: Callable[[Any], None], subject: Any) -> None:
        now_h = self._now
        if time_h < now_h:
            time_h = now_h
        call = now_h + (time_h - now_h), action, subject  # as SimPy would round it
        if (part := floor(call[0] * _SLICES_AN_HOUR)) > self._slice:
            self._later[part] += call
        else:
            simpy.Timeout(self, time_h - now_h, call).callbacks = _MAKE_CALL

    def play(self, until_h: int) -> None:
        for part in range(self._slice + 1, until_h * _SLICES_AN_HOUR):
            self._slice, end_h = part, (part + 1) / _SLICES_AN_HOUR
            if part not in self._later and self.peek() >= end_h:
                continue
            self._run_until(part / _SLICES_AN_HOUR)
            due = iter(self._later.pop(part, ()))
            for call in zip(due, due, due, strict=True):
                simpy.Timeout(self, call[0] - self._now, call).callbacks = _MAKE_CALL
            self.run(end_h)
        self._run_until(until_h)

    def _run_until(self, time_h: float) -> None:
        if time_h > self._now:
            self.run(time_h)


def _make_call(event: Any) -> None:
    _, action, subject = event.value
    action(subject)


_MAKE_CALL: list[Any] = [_make_call]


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
