"""An owner's vehicles, and the tours that wait for one."""

from math import ceil, inf
from typing import Protocol

import numpy as np

from sim.events.clock import call_at
from sim.events.records import Tour
from sim.events.vehicles import Vehicle
from sim.events.world import World


class Dispatcher(Protocol):
    vehicle_types: list[int]  # smallest first

    def start(self, tour: Tour, vehicle: Vehicle) -> None: ...
    def cancel(self, tour: Tour) -> None: ...


class Fleet:
    """`owned` is the owner's row of the population's fleet table."""

    def __init__(self, world: World, owned: np.ndarray) -> None:
        self._world, self.owned = world, owned
        self._never_used: list[int] = owned.tolist()
        self._idle: dict[int, list[Vehicle]] = {}
        self._queue: list[tuple[Tour, Dispatcher]] = []
        self._missed_days: dict[int, float] = {}
        self._alarm_h = -inf

    def request(self, tour: Tour, dispatcher: Dispatcher) -> None:
        if not self._try(tour, dispatcher):
            self._queue.append((tour, dispatcher))
            self._set_alarm()

    def release(self, vehicle: Vehicle) -> None:
        vehicle.free_h = self._world.env.now
        self._idle.setdefault(vehicle.type, []).append(vehicle)
        self._serve_queue()

    def end_day(self) -> None:
        """Tours still without a vehicle are called off, and the owner buys for the work that it missed."""
        for tour, dispatcher in self._queue:
            self._call_off(tour, dispatcher)
        for vehicle_type, days in self._missed_days.items():
            bought = ceil(self._world.settings.fleets.growth * days)
            self.owned[vehicle_type] += bought
            self._never_used[vehicle_type] += bought
        self._queue, self._missed_days = [], {}

    def _serve_queue(self) -> None:
        queue, self._queue = self._queue, []
        for tour, dispatcher in queue:
            if self._world.env.now > tour.latest_h:
                self._call_off(tour, dispatcher)
            elif not self._try(tour, dispatcher):
                self._queue.append((tour, dispatcher))
        if self._queue:
            self._set_alarm()

    def _try(self, tour: Tour, dispatcher: Dispatcher) -> bool:
        """Start the tour with the smallest vehicle that is big enough, free, and has the driver's hours."""
        world = self._world
        for vehicle_type in self._big_enough(tour, dispatcher):
            idle = self._idle.get(vehicle_type, [])
            for k in reversed(range(len(idle))):
                if idle[k].has_hours(world.env.now, tour.planned_h, tour.planned_driving_h):
                    dispatcher.start(tour, idle.pop(k))
                    return True
            if self._never_used[vehicle_type]:
                self._never_used[vehicle_type] -= 1
                dispatcher.start(tour, Vehicle(next(world.vehicle_ids), vehicle_type, world.settings.drivers))
                return True
        return False

    def _big_enough(self, tour: Tour, dispatcher: Dispatcher) -> list[int]:
        # Summing the same weights in another order can differ in the last digit.
        needed_kg = tour.peak_load_kg * (1 - 1e-12)
        return [k for k in dispatcher.vehicle_types if self._world.capacity_kg[k] >= needed_kg]

    def _call_off(self, tour: Tour, dispatcher: Dispatcher) -> None:
        vehicle_type = self._big_enough(tour, dispatcher)[0]
        days = min(tour.planned_h / self._world.settings.prices.working_day_h, 1)
        self._missed_days[vehicle_type] = self._missed_days.get(vehicle_type, 0) + days
        dispatcher.cancel(tour)

    def _set_alarm(self) -> None:
        """Look at the queue again when the next idle driver has rested."""
        env = self._world.env
        resting = (v.rested_h for idle in self._idle.values() for v in idle if v.rested_h > env.now + 1e-9)
        alarm_h = min(resting, default=inf)
        if alarm_h < inf and alarm_h != self._alarm_h:
            self._alarm_h = alarm_h
            call_at(env, alarm_h, self._serve_queue)
