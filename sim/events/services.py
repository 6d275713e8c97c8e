"""Scheduled ships and trains."""

from collections.abc import Callable
from itertools import count

import numpy as np

from agents.state.population import Population
from scenarios.parsing.values import WEEKDAYS
from sim.events.records import DOOR, STOP, TOUR, Chain, Handler, Outcome, Tour
from sim.events.trucks import Steps
from sim.events.world import World


class Services:
    """Every service in both directions. `drayage` gives a carrier's queue for "access" or "egress" trucks."""

    def __init__(self, world: World, population: Population, drayage: Callable[[int, str], Handler]) -> None:
        self._world, self._population, self._drayage = world, population, drayage
        self.used: dict[int, Line] = {}

    def chain(self, index: int, carrier: int) -> Chain:
        """`index` is 2 × the service's position, + 1 from its second end."""
        population, ports = self._population, self._population.ports.flat
        ends = population.carriers.site[[ports[index], ports[index ^ 1]]].tolist()
        if index not in self.used:
            self.used[index] = Line(self._world, index // 2, ends, population.freight_expansion)
        access, egress = self._drayage(carrier, "access"), self._drayage(int(ports[index ^ 1]), "egress")
        return (access, ends[0]), (self.used[index], ends[1]), (egress, DOOR)


class Line:
    """One direction. Leaves on time with what is ready and fits; the rest rolls over."""

    def __init__(self, world: World, index: int, ends: list[int], expansion: float) -> None:
        self._world, self._index, self._ends = world, index, ends
        service = self._service = list(world.settings.services.values())[index]
        self._capacity_kg = 1000 * service.capacity_t / expansion  # a sample gets its share of the room
        self.handling_h = service.transfer_h
        self.waiting: list[int] = []
        world.env.process(self._timetable())

    def accept(self, loads: list[int], ready_h: list[float], weight_kg: list[float]) -> None:
        self.waiting += self._world.store.split(loads, self._capacity_kg)

    def _timetable(self) -> Steps:
        world, env, service = self._world, self._world.env, self._service
        for day in count(int(env.now // 24) + 1):
            if WEEKDAYS[world.settings.calendar.weekday(day)] in service.days:
                yield env.timeout(max(24 * (day - 1) + service.departure_h - env.now, 0))
                loads, self.waiting = world.store.fill(self.waiting, self._capacity_kg, env.now)
                if loads:
                    env.process(self._run(loads))

    def _run(self, loads: list[int]) -> Steps:
        world, service = self._world, self._service
        depart_h, arrive_h = world.env.now, world.env.now + service.duration_h
        rides, stops = world.store.new_rides(loads, 0, 1, Outcome.HANDED_OVER), np.zeros(2, STOP)
        load_kg = float(rides["weight_kg"].sum())
        stops["site"], stops["depart_h"] = self._ends, depart_h
        stops["arrive_h"] = stops["service_h"] = stops["done_h"] = [depart_h, arrive_h]
        stops["km"][1], stops["load_kg"][1], stops["driving_h"][1] = (
            service.distance_km,
            load_kg,
            service.duration_h,
        )
        row = world.store.add_tour(np.zeros((), TOUR), stops, rides)
        run = Tour(row, load_kg, depart_h, service=self._index, capacity_kg=self._capacity_kg)
        world.begin(run)
        yield world.env.timeout(service.duration_h)
        world.finish(run)
        world.hand_over(np.array(loads), arrive_h + service.transfer_h)
