"""Scheduled ships and trains."""

from collections.abc import Callable, Iterator
from itertools import count

from agents.population import Population
from scenarios.settings.demand import Service
from scenarios.settings.values import WEEKDAYS
from sim.events.depot import fill
from sim.events.journey import Steps
from sim.events.records import Chain, Handler, Load, Outcome, Ride, Stop, Tour
from sim.events.world import World


class Lines:
    """Every service in both directions. `drayage` gives a carrier's queue for "access" or "egress" trucks."""

    def __init__(self, world: World, population: Population, drayage: Callable[[int, str], Handler]) -> None:
        self._ports, self._drayage = population.ports, drayage
        sites = population.carriers.site[population.ports].tolist()
        self._lines = [
            Line(world, index, service, ends, population.freight_expansion)
            for index, (service, (a, b)) in enumerate(
                zip(world.settings.services.values(), sites, strict=True)
            )
            for ends in ((a, b), (b, a))
        ]

    def chain(self, index: int, carrier: int, door: int) -> Chain:
        line, port = self._lines[index], int(self._ports.flat[index ^ 1])
        access, egress = self._drayage(carrier, "access"), self._drayage(port, "egress")
        return (access, line.origin), (line, line.destination), (egress, door)

    def waiting(self) -> Iterator[Load]:
        for line in self._lines:
            yield from line.waiting


class Line:
    """One direction. Leaves on time with what is ready and fits; the rest rolls over."""

    def __init__(
        self, world: World, index: int, service: Service, ends: tuple[int, int], expansion: float
    ) -> None:
        self._world, self._index, self._service = world, index, service
        self.origin, self.destination = ends
        self._capacity_kg = 1000 * service.capacity_t / expansion  # a sample gets its share of the room
        self.handling_h = service.transfer_h
        self.waiting: list[Load] = []
        world.env.process(self._timetable())

    def accept(self, load: Load) -> None:
        self.waiting += load.pieces(self._capacity_kg)

    def _timetable(self) -> Steps:
        env, service = self._world.env, self._service
        for day in count(1):
            if WEEKDAYS[self._world.settings.calendar.weekday(day)] in service.days:
                yield env.timeout(24 * (day - 1) + service.departure_h - env.now)
                loads, self.waiting = fill(self.waiting, self._capacity_kg, env.now)
                if loads:
                    env.process(self._run(loads))

    def _run(self, loads: list[Load]) -> Steps:
        world, service = self._world, self._service
        depart_h, arrive_h = world.env.now, world.env.now + service.duration_h
        load_kg = sum(load.weight_kg for load in loads)
        rides = [
            Ride(load, Outcome.HANDED_OVER, depart_h, 0.0, arrive_h, service.distance_km) for load in loads
        ]
        end = Stop(self.destination, [], rides, km=service.distance_km, load_kg=load_kg)
        end.depart_h, end.driving_h, end.arrive_h, end.service_h = (
            depart_h,
            service.duration_h,
            arrive_h,
            arrive_h,
        )
        run = Tour([Stop(self.origin, rides, []), end], rides, load_kg, depart_h, service=self._index)
        run.capacity_kg = self._capacity_kg
        world.begin(run)
        yield world.env.timeout(service.duration_h)
        world.finish(run)
        for load in loads:
            load.hand_over(arrive_h + service.transfer_h)
