"""An owner's vehicles, and the tours that wait for one."""

from math import inf
from typing import Protocol

from sim.events.clock import call_at
from sim.events.driving import INSTANT_H, commission, take_on
from sim.events.records import Tour
from sim.events.world import World


class Dispatcher(Protocol):
    def vehicle_types(self, barred: int) -> list[int]:
        """Those it may use, smallest first."""

    def start(self, tour: Tour) -> None: ...
    def cancel(self, tour: Tour) -> None: ...


class Fleet:
    """How many vehicles there are is the owner's decision, in `agents.fleets`. One comes into being here
    when it is first needed, and goes once the owner has fewer than are in being."""

    __slots__ = ("_alarm_h", "_idle", "_in_being", "_queue", "_world", "owner", "use")

    def __init__(self, world: World, owner: int, use: int) -> None:
        self._world, self.owner, self.use = world, owner, use
        self._in_being: dict[int, int] = {}
        self._idle: dict[int, list[tuple[int, float]]] = {}  # by type: each one's id, and since when
        self._queue: list[tuple[Tour, Dispatcher]] = []
        self._alarm_h = -inf

    @property
    def owned(self) -> list[int]:
        counts: list[int] = self._world.owners.owned[self.owner].tolist()
        return counts

    def request(self, tour: Tour, dispatcher: Dispatcher) -> None:
        if not self._try(tour, dispatcher):
            self._queue.append((tour, dispatcher))
            self._world.short_of_vehicles[self] = None
            if len(self._queue) == 1:
                self._set_alarm()

    def release(self, tour: Tour) -> None:
        self._idle.setdefault(tour.vehicle_type, []).append((tour.vehicle_id, self._world.env.now))
        if self._queue:
            self._serve_queue()

    def end_day(self) -> None:
        """Tours still without a vehicle are called off."""
        for tour, dispatcher in self._queue:
            self._call_off(tour, dispatcher)
        self._queue = []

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
        world, owned, types = self._world, self.owned, self._big_enough(tour, dispatcher)
        if not any(owned[k] for k in types):  # waiting would not help, so the owner gets one at once
            world.owners.buy(self.owner, world.owners.best_of(self.owner, types))
            owned = self.owned
        for vehicle_type in types:
            if owned[vehicle_type] and (vehicle := self._take(tour, vehicle_type, owned[vehicle_type])):
                tour.vehicle_id, tour.vehicle_type = vehicle, vehicle_type
                if tour.barred:
                    world.owners.needed[self.owner, vehicle_type] = True
                dispatcher.start(tour)
                return True
        return False

    def _take(self, tour: Tour, vehicle_type: int, owned: int) -> int:
        """A vehicle's id, or 0. The last to come home is tried first, so that spare ones stay unused."""
        world, idle = self._world, self._idle.get(vehicle_type, [])
        in_being = self._in_being.get(vehicle_type, 0)
        while in_being > owned and idle:
            del idle[0]
            in_being = self._in_being[vehicle_type] = in_being - 1
        work = world.conditions.limits, float(world.env.now), tour.planned_h, tour.planned_driving_h
        for k in reversed(range(len(idle))):
            if take_on(world.store.vehicles, idle[k][0], *work):
                return idle.pop(k)[0]
        if in_being >= owned:
            return 0
        vehicle, self._in_being[vehicle_type] = world.store.new_vehicle(), in_being + 1
        commission(world.store.vehicles, vehicle, self.use, *world.batteries[vehicle_type])
        take_on(world.store.vehicles, vehicle, *work)
        return vehicle

    def _big_enough(self, tour: Tour, dispatcher: Dispatcher) -> list[int]:
        # Summing the same weights in another order can differ in the last digit.
        needed_kg, capacity_kg = tour.peak_load_kg * (1 - 1e-12), self._world.capacity_kg
        return [k for k in dispatcher.vehicle_types(tour.barred) if capacity_kg[k] >= needed_kg]

    def _call_off(self, tour: Tour, dispatcher: Dispatcher) -> None:
        world = self._world
        vehicle_type = world.owners.best_of(self.owner, self._big_enough(tour, dispatcher))
        world.missed_days[self.owner, vehicle_type] += min(
            tour.planned_h / world.settings.prices.working_day_h, 1
        )
        dispatcher.cancel(tour)

    def _set_alarm(self) -> None:
        """Look at the queue again when the next idle driver has rested."""
        env, rest_h = self._world.env, self._world.drivers[self.use].rest_h
        rested_h = (since_h + rest_h for idle in self._idle.values() for _, since_h in idle)
        alarm_h = min((h for h in rested_h if h > env.now + INSTANT_H), default=inf)
        if alarm_h < inf and alarm_h != self._alarm_h:
            self._alarm_h = alarm_h
            call_at(env, alarm_h, self._serve_queue)
