"""Python's handle on a tour's row, and the log of which tours are planned, under way and finished."""

from collections.abc import Iterable
from itertools import count, takewhile
from typing import Any, Generic, TypeVar

import numpy as np

from sim.events.state.records import MOST_RANKED, NOBODY, PAUSE

T = TypeVar("T")


class _Field(Generic[T]):
    """An attribute of a `Tour` that reads and writes the field of that name in its row."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, tour: "Tour", owner: Any = None) -> T:
        value: T = tour.columns[self._name].item(tour.row)
        return value

    def __set__(self, tour: "Tour", value: T) -> None:
        tour.columns[self._name][tour.row] = value


class Tour:
    """Points at one row of `records.TOUR`, which explains the fields. All that is known of a tour is there.

    Rows move when the store is tidied, and the store then corrects `row`.
    """

    __slots__ = ("columns", "row")

    def __init__(self, columns: dict[str, np.ndarray], row: int) -> None:
        self.columns = columns
        self.row = row

    first_stop = _Field[int]()
    first_ride = _Field[int]()
    stops = _Field[int]()
    rides = _Field[int]()
    depot = _Field[int]()
    stage_type = _Field[int]()
    owner = _Field[int]()
    service = _Field[int]()
    earliest_h = _Field[float]()
    latest_h = _Field[float]()
    planned_h = _Field[float]()
    planned_driving_h = _Field[float]()
    peak_load_kg = _Field[float]()
    peak_volume_m3 = _Field[float]()
    expansion = _Field[float]()
    load_scale = _Field[float]()
    due = _Field[bool]()
    best_type = _Field[int]()
    offered_until_h = _Field[float]()
    offer_list = _Field[int]()
    id = _Field[int]()
    vehicle = _Field[int]()
    vehicle_type = _Field[int]()
    capacity_kg = _Field[float]()
    start_h = _Field[float]()
    end_h = _Field[float]()
    load_kg = _Field[float]()
    next_stop = _Field[int]()
    leg_left_h = _Field[float]()
    short_of_full_kwh = _Field[float]()
    public_kwh = _Field[float]()
    pause = _Field[int]()
    paused_h = _Field[float]()
    paused_km = _Field[float]()

    @property
    def truck_types(self) -> list[int]:
        """The vehicle types that may drive it, best first."""
        return list(takewhile(lambda kind: kind != NOBODY, self.columns["truck_types"][self.row].tolist()))

    @truck_types.setter
    def truck_types(self, types: list[int]) -> None:
        ranked = types[:MOST_RANKED]
        self.columns["truck_types"][self.row] = ranked + [NOBODY] * (MOST_RANKED - len(ranked))


class TourLog:
    """Knows every tour from its plan until the accounts have taken it.

    Attributes:
        planned, under_way: Dicts that serve as ordered sets. The order of a set of objects would differ from
            run to run.
        finished: Those that the accounts have not taken yet.
    """

    def __init__(self) -> None:
        self.planned: dict[Tour, None] = {}
        self.under_way: dict[Tour, None] = {}
        self.finished: list[Tour] = []
        self._pauses: dict[Tour, list[tuple[int, int, float, float, float]]] = {}
        self._ids = count(1)

    def plan(self, tour: Tour) -> None:
        self.planned[tour] = None

    def drop(self, tour: Tour) -> None:
        """Forget a planned tour that will not be driven."""
        del self.planned[tour]

    def begin(self, tour: Tour, now_h: float) -> None:
        tour.id = next(self._ids)
        tour.start_h = now_h
        tour.end_h = np.nan
        self.planned.pop(tour, None)
        self.under_way[tour] = None

    def note_pause(self, tour: Tour, until_h: float) -> None:
        """Keep the pause that a tour has just begun."""
        pause = tour.next_stop, tour.pause, tour.paused_h, until_h, tour.paused_km
        self._pauses.setdefault(tour, []).append(pause)

    def take_pauses(self, tours: list[Tour]) -> np.ndarray:
        """Hand out these tours' pauses as rows of `PAUSE`, whose `tour` is a position in the list."""
        pauses = [(k, *pause) for k, tour in enumerate(tours) for pause in self._pauses.pop(tour, ())]
        return np.array(pauses, PAUSE)

    def forget_pauses(self, tours: Iterable[Tour]) -> None:
        for tour in tours:
            self._pauses.pop(tour, None)

    def finish(self, tour: Tour, now_h: float) -> None:
        tour.end_h = now_h
        del self.under_way[tour]
        self.finished.append(tour)

    def first_day_in_hand(self, today: int) -> int:
        """Return the day on which the oldest tour under way began, or else today."""
        oldest = next(iter(self.under_way), None)
        return today if oldest is None else int(oldest.start_h // 24) + 1

    def has_shifts_in_hand(self, last_day: int) -> bool:
        """Say whether a tour without loads that began by the end of this day is still under way."""
        return any(not tour.rides and tour.start_h < 24 * last_day for tour in self.under_way)

    def unfinished(self) -> list[Tour]:
        return [*self.planned, *self.under_way]
