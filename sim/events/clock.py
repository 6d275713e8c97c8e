"""Time of day: when roads are slow, and calling a function at a given hour."""

from collections.abc import Callable

import simpy

from scenarios.settings.logistics import Calendar
from scenarios.settings.values import SATURDAY


def midnight_before(time_h: float) -> float:
    return time_h // 24 * 24


def call_at(env: simpy.Environment, time_h: float, action: Callable[[], None]) -> None:
    """One event and no process, which is the cheapest way to be woken."""
    env.timeout(max(time_h - env.now, 0)).callbacks.append(lambda _: action())


class Traffic:
    """Speeds fall by one factor in the peak hours of working days."""

    def __init__(self, calendar: Calendar) -> None:
        self._calendar = calendar
        self._peaks = sorted(calendar.peak_hours)
        self._peaks_by_day: dict[float, list[tuple[float, float]]] = {}

    def pace(self, time_h: float) -> tuple[float, float]:
        """Speed as a share of the off-peak speed, and the time until which it holds."""
        midnight = time_h // 24 * 24
        peaks = self._peaks_by_day.get(midnight)
        if peaks is None:
            working = self._calendar.behaves_as(int(midnight) // 24 + 1) < SATURDAY
            peaks = self._peaks_by_day[midnight] = [
                (midnight + a, midnight + b) for a, b in self._peaks if working
            ]
        for start_h, end_h in peaks:
            if time_h < start_h:
                return 1.0, start_h
            if time_h < end_h:
                return self._calendar.peak_speed_factor, end_h
        return 1.0, midnight + 24
