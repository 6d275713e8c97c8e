"""A vehicle and its driver's hours. Each vehicle has one driver."""

from math import inf

from scenarios.settings.logistics import Drivers
from sim.events.clock import Traffic

_INSTANT_H = 1e-9


class Vehicle:
    __slots__ = ("_driven_h", "_duty_ends_h", "_rules", "_stint_h", "free_h", "id", "rests", "type")

    def __init__(self, vehicle_id: int, vehicle_type: int, rules: Drivers) -> None:
        self.id, self.type, self._rules = vehicle_id, vehicle_type, rules
        self.free_h = -inf  # when it came back from its last tour
        self.rests: list[tuple[float, float]] = []  # taken on the current tour
        self._begin_duty(-inf)

    @property
    def rested_h(self) -> float:
        return self.free_h + self._rules.rest_h

    def has_hours(self, now_h: float, hours: float, driving_h: float) -> bool:
        """A rested driver takes any tour; one on duty takes only a tour that fits what is left of the day."""
        return now_h + _INSTANT_H >= self.rested_h or (
            now_h + hours <= self._duty_ends_h and self._driven_h + driving_h <= self._rules.driving_h
        )

    def begin_tour(self, now_h: float) -> None:
        self.wait(self.free_h, now_h + _INSTANT_H)
        self.rests = []

    def wait(self, from_h: float, until_h: float) -> float:
        """Stand still, which counts as a break or a daily rest if it is long enough. Returns `until_h`."""
        if until_h - from_h >= self._rules.rest_h:
            self.rests.append((from_h, until_h))
            self._begin_duty(until_h)
        elif until_h - from_h >= self._rules.break_h:
            self._stint_h = 0.0
        return until_h

    def must_rest(self, now_h: float, start_h: float, work_h: float) -> bool:
        """Whether work from `start_h` would overrun the duty, with no daily rest in the wait for it."""
        return start_h + work_h > self._duty_ends_h and start_h - now_h < self._rules.rest_h

    def drive(self, now_h: float, off_peak_h: float, traffic: Traffic) -> tuple[float, float]:
        """Drive a leg, with the breaks and rests that fall due. Returns arrival and hours at the wheel."""
        rules, at_wheel_h = self._rules, 0.0
        while off_peak_h > _INSTANT_H:
            left_today_h = min(rules.driving_h - self._driven_h, self._duty_ends_h - now_h)
            left_in_stint_h = rules.continuous_driving_h - self._stint_h
            if left_today_h <= _INSTANT_H:
                now_h = self.rest(now_h)
            elif left_in_stint_h <= _INSTANT_H:
                now_h, self._stint_h = now_h + rules.break_h, 0.0
            else:
                pace, until_h = traffic.pace(now_h)
                hours = min(
                    off_peak_h / pace, left_today_h, left_in_stint_h, max(until_h - now_h, _INSTANT_H)
                )
                off_peak_h -= hours * pace
                now_h += hours
                at_wheel_h += hours
                self._driven_h += hours
                self._stint_h += hours
        return now_h, at_wheel_h

    def rest(self, now_h: float) -> float:
        """Take the daily rest, and return its end."""
        until_h = now_h + self._rules.rest_h
        self.rests.append((now_h, until_h))
        self._begin_duty(until_h)
        return until_h

    def _begin_duty(self, now_h: float) -> None:
        self._duty_ends_h = now_h + self._rules.duty_h
        self._driven_h = self._stint_h = 0.0
