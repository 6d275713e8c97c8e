"""The clock of the event layer, on top of SimPy's."""

from collections import defaultdict
from collections.abc import Callable, Generator
from math import floor
from operator import itemgetter
from typing import Any, TypeAlias, TypeVar

import simpy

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

    SimPy's queue slows as it grows, and a large day has millions of calls. So those that are due after the
    present few minutes are kept in a list for each such slice of time. When a slice comes, its list is sorted
    once, and its calls are made in turn with SimPy's own events.
    """

    def __init__(self, start_h: float) -> None:
        super().__init__(start_h)
        self._slice = int(start_h) * _SLICES_AN_HOUR - 1  # the latest that has begun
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
            self.timeout(delay_h).callbacks.append(lambda _: action(subject))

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
            items = iter(self._later.pop(time_slice, ()))
            calls = zip(items, items, items, strict=True)
            for due_h, action, subject in sorted(calls, key=itemgetter(0)):
                while self.peek() < due_h:
                    self.step()
                self._now = due_h
                action(subject)
            while self.peek() < (time_slice + 1) / _SLICES_AN_HOUR:
                self.step()
        if until_h > self._now:
            self.run(until_h)
