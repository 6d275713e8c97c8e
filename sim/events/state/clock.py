"""The clock of the event layer, on top of SimPy's."""

from collections import defaultdict
from collections.abc import Callable, Generator
from math import floor
from typing import Any, TypeAlias, TypeVar

import simpy
from simpy.events import NORMAL

MOST_RUN_ON_DAYS = 28  # that a run plays on after its last, to finish the work in hand
_SLICES_AN_HOUR = 16  # a power of two, so that no rounding comes of it

T = TypeVar("T")


def midnight_before(time_h: float) -> float:
    return time_h // 24 * 24


class Signal:
    """Something that a story waits for, and that someone else brings about."""

    __slots__ = ("resume",)
    resume: Callable[[Any], None]

    def fire(self, answer: Any) -> None:
        """Let the waiting story go on at once. Its `yield` gives it the answer."""
        self.resume(answer)


# A generator that yields the hour at which it is to go on, or a signal that it waits for.
Story: TypeAlias = Generator[float | Signal, Any, T]


class Clock(simpy.Environment):
    """Calls functions at given times, and follows stories.

    A story is like a SimPy process, but costs one event for each wait and none to begin or end.
    SimPy's queue slows as it grows, so a call is kept out of it until the few minutes in which it falls.
    """

    def __init__(self, start_h: float) -> None:
        super().__init__(start_h)
        self._slice = int(start_h) * _SLICES_AN_HOUR - 1  # the last one that was given to SimPy
        self._later: defaultdict[int, list[Any]] = defaultdict(list)  # time, action and subject in turn
        self._go_on = self.follow  # bound once, as millions of calls may hold it

    @property
    def now_h(self) -> float:
        """The time, always as a float, which compiled code expects."""
        return float(self._now)

    def call_at(self, time_h: float, action: Callable[[Any], None], subject: Any) -> None:
        """Call `action(subject)` at that time, or as soon as possible if the time has passed."""
        now_h = self._now
        delay_h = time_h - now_h if time_h > now_h else 0.0
        due_h = now_h + delay_h  # as SimPy would round it
        time_slice = floor(due_h * _SLICES_AN_HOUR)
        if time_slice > self._slice:
            self._later[time_slice] += due_h, action, subject
        else:
            self.schedule(_Call(action, subject), NORMAL, delay_h)

    def follow(self, story: Story[None], answer: Any = None) -> None:
        """Run a story up to its next wait, and arrange for it to go on after that."""
        try:
            awaited = story.send(answer)
        except StopIteration:
            return
        if isinstance(awaited, Signal):
            awaited.resume = lambda answer: self.follow(story, answer)
        else:
            self.call_at(awaited, self._go_on, story)

    def play(self, until_h: int) -> None:
        """Make every call that is due before this hour."""
        for time_slice in range(self._slice + 1, until_h * _SLICES_AN_HOUR):
            self._slice = time_slice
            end_h = (time_slice + 1) / _SLICES_AN_HOUR
            if time_slice not in self._later and self.peek() >= end_h:
                continue
            self._run_until(time_slice / _SLICES_AN_HOUR)
            due = iter(self._later.pop(time_slice, ()))
            for due_h, action, subject in zip(due, due, due, strict=True):
                self.schedule(_Call(action, subject), NORMAL, due_h - self._now)
            self.run(end_h)
        self._run_until(until_h)

    def _run_until(self, time_h: float) -> None:
        if time_h > self._now:
            self.run(time_h)


class _Call(simpy.Event):
    """An event that makes one call. It is lighter than a `Timeout`, as nobody else can wait for it."""

    __slots__ = ("action", "callbacks", "subject")
    _ok = True  # as SimPy's own events have it when they have succeeded

    def __init__(self, action: Callable[[Any], None], subject: Any) -> None:
        self.action = action
        self.subject = subject
        self.callbacks = _MAKE_CALL


def _make_call(call: _Call) -> None:
    call.action(call.subject)


_MAKE_CALL: list[Any] = [_make_call]
