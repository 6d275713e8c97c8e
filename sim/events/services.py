"""Scheduled ships and trains."""

from collections.abc import Generator, Sequence
from itertools import count
from typing import Any

import numpy as np
import simpy

from scenarios.parsing.values import WEEKDAYS
from sim.events.state.records import STOP, TOUR, Loads, Outcome, Tour, as_loads
from sim.events.world import World

Steps = Generator[simpy.Event, Any, None]


class Line:
    """One direction of a service. Leaves on time with what is ready and fits; the rest rolls over."""

    def __init__(self, world: World, number: int, line: int, ends: list[int], booked_kg: np.ndarray) -> None:
        """`number` is its own as a handler, `ends` are sites, and `booked_kg` is the market's, by line."""
        self._world, self._number, self._line, self._ends, self._booked_kg = (
            world,
            number,
            line,
            ends,
            booked_kg,
        )
        service = self._service = list(world.settings.services.values())[line // 2]
        self._capacity_kg = 1000.0 * service.capacity_t
        self.handling_h = service.transfer_h
        self.waiting = as_loads()
        world.env.process(self._timetable())

    def accept(self, loads: Loads, ready_h: Sequence[float], weight_kg: Sequence[float]) -> None:
        self.waiting += self._world.store.split(loads, self._capacity_kg, expanded=True)

    def _timetable(self) -> Steps:
        world, env, service = self._world, self._world.env, self._service
        for day in count(int(env.now // 24) + 1):
            if WEEKDAYS[world.settings.calendar.weekday(day)] in service.days:
                yield env.timeout(max(24 * (day - 1) + service.departure_h - env.now, 0))
                loads, self.waiting = world.store.fill(
                    self.waiting, self._capacity_kg, env.now, expanded=True
                )
                if loads:
                    env.process(self._run(loads))

    def _run(self, loads: Loads) -> Steps:
        world, service, store = self._world, self._service, self._world.store
        depart_h, arrive_h = world.env.now, world.env.now + service.duration_h
        rides, stops = store.new_rides(loads, self._number, 0, 1, Outcome.HANDED_OVER), np.zeros(2, STOP)
        load_kg, real_kg = rides["weight_kg"].sum(), rides["weight_kg"] @ store.loads["expansion"][loads]
        self._booked_kg[self._line] -= real_kg
        stops["site"], stops["depart_h"] = self._ends, depart_h
        stops["arrive_h"] = stops["service_h"] = stops["done_h"] = [depart_h, arrive_h]
        stops["km"][1], stops["load_kg"][1], stops["driving_h"][1] = (
            service.distance_km,
            load_kg,
            service.duration_h,
        )
        head = np.zeros((), TOUR)
        head["peak_load_kg"], head["crowd"], head["next_stop"] = load_kg, 1, len(stops)
        run = Tour(store.add_tour(head, stops, rides), depart_h, service=self._line // 2)
        run.capacity_kg = self._capacity_kg * (load_kg / real_kg)  # a sample gets its share of the room
        world.begin(run)
        yield world.env.timeout(service.duration_h)
        world.finish(run)
        world.hand_over(run, float(arrive_h + service.transfer_h))
