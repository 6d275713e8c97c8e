"""One tour as a SimPy process.

The tour keeps its own clock and runs ahead through stops where it meets nobody. It waits for the simulation
only where order matters: at a dock, where it hands loads over, and at its end.
"""

from collections.abc import Callable, Generator
from typing import Any

import simpy

from sim.events.clock import midnight_before
from sim.events.records import Load, Outcome, Ride, Stop, Tour
from sim.events.vehicles import Vehicle
from sim.events.world import World

Steps = Generator[simpy.Event, Any, None]


class Journey:
    """`take_back` receives loads that come home undelivered. `backhaul`, if given, is called at the last stop
    away from home with the truck's capacity, and gives an event whose value is the loads to bring home."""

    def __init__(
        self,
        world: World,
        tour: Tour,
        vehicle: Vehicle,
        stop_h: float,
        take_back: Callable[[Load], None],
        backhaul: Callable[[float], simpy.Event] | None,
    ) -> None:
        self._world, self._tour, self._vehicle, self._stop_h = world, tour, vehicle, stop_h
        self._take_back, self._backhaul = take_back, backhaul
        self._now_h: float = world.env.now
        self._odometer_km = self._load_kg = 0.0
        self._aboard = 0

    def run(self) -> Steps:
        *away, home = self._tour.stops
        for stop in away:
            yield from self._visit(stop)
        if self._backhaul:
            yield from self._bring_back(self._backhaul)
        yield from self._visit(home)
        yield self._catch_up()

    def _visit(self, stop: Stop) -> Steps:
        world, vehicle = self._world, self._vehicle
        stop.depart_h, stop.load_kg = self._now_h, self._load_kg
        stop.arrive_h, stop.driving_h = vehicle.drive(self._now_h, stop.off_peak_h, world.traffic)
        self._now_h = stop.arrive_h
        self._odometer_km += stop.km
        if not (stop.pickups or stop.drops):
            return

        moved_kg = sum([ride.load.weight_kg for ride in stop.pickups or stop.drops])
        work_h = self._stop_h + moved_kg * world.handling_h_per_kg
        if stop is not self._tour.stops[-1] and not self._get_in(stop, work_h):
            return
        if world.sites.bays.item(stop.site):
            yield self._catch_up()
            stop.queue_h = world.book_dock(stop.site, self._now_h, work_h) - self._now_h
            self._now_h = vehicle.wait(self._now_h, self._now_h + stop.queue_h)
        stop.service_h = self._now_h
        self._now_h += work_h

        for ride in stop.pickups:
            ride.outcome, ride.pickup_h, ride.pickup_km = Outcome.ON_BOARD, self._now_h, self._odometer_km
            self._load_kg += ride.load.weight_kg
        self._aboard += len(stop.pickups)
        if passed_on := self._unload(stop):
            yield self._catch_up()
            self._pass_on(passed_on, stop.site)

    def _get_in(self, stop: Stop, work_h: float) -> bool:
        """Wait for the doors to open, resting first if the driver's day would end before the work does.

        Returns False if the tour gives the stop up, and then takes its loads home.
        """
        open_h = self._next_open_h(stop)
        if open_h is not None and self._vehicle.must_rest(self._now_h, open_h, work_h):
            self._now_h = self._vehicle.rest(self._now_h)
            open_h = self._next_open_h(stop)
        if open_h is None:
            for ride in stop.drops:
                ride.load.was_late = True
                self._carry_home(ride, Outcome.RETURNED)
            return False
        self._now_h = self._vehicle.wait(self._now_h, open_h)
        return True

    def _next_open_h(self, stop: Stop) -> float | None:
        """After closing time only a long haul waits for the morning, or a load that has been late before."""
        sites, midnight = self._world.sites, midnight_before(self._now_h)
        opens_h: float = midnight + sites.open_h.item(stop.site)
        if self._now_h <= midnight + sites.close_h.item(stop.site):
            return max(self._now_h, opens_h)
        if self._tour.long_haul or any(ride.load.was_late for ride in stop.drops):
            return opens_h + 24
        return None

    def _unload(self, stop: Stop) -> list[Ride]:
        """Returns the rides whose loads travel on."""
        passed_on = []
        for ride in stop.drops:
            load = ride.load
            if ride.outcome == Outcome.ON_BOARD:
                if load.onward:
                    ride.outcome = Outcome.HANDED_OVER
                elif load.attempts < load.absences:
                    load.attempts += 1
                    last = load.attempts >= self._world.settings.parcels.max_attempts
                    self._carry_home(ride, Outcome.GIVEN_UP if last else Outcome.RETURNED)
                    continue
                else:
                    ride.outcome = Outcome.DELIVERED
            ride.drop_h, ride.drop_km = self._now_h, self._odometer_km
            self._aboard -= 1
            # An empty truck weighs exactly nothing, whatever rounding has gathered.
            self._load_kg = self._load_kg - load.weight_kg if self._aboard else 0.0
            if ride.outcome in (Outcome.HANDED_OVER, Outcome.RETURNED):
                passed_on.append(ride)
        return passed_on

    def _carry_home(self, ride: Ride, outcome: Outcome) -> None:
        ride.outcome = outcome
        self._tour.stops[-1].drops.append(ride)

    def _pass_on(self, rides: list[Ride], site: int) -> None:
        for ride in rides:
            load = ride.load
            if ride.outcome == Outcome.HANDED_OVER:
                load.hand_over(self._now_h)
            else:
                load.at, load.moved = site, True
                load.ready_h = max(self._now_h, midnight_before(self._tour.start_h) + 24)
                self._take_back(load)

    def _bring_back(self, backhaul: Callable[[float], simpy.Event]) -> Steps:
        tour = self._tour
        yield self._catch_up()
        loads = yield backhaul(tour.capacity_kg)
        self._now_h = self._vehicle.wait(self._now_h, self._world.env.now)
        if loads:
            rides = [Ride(load) for load in loads]
            tour.rides += rides
            tour.peak_load_kg = max(tour.peak_load_kg, sum(load.weight_kg for load in loads))
            tour.stops[-1].drops += rides
            tour.stops.insert(-1, Stop(tour.stops[-2].site, rides, []))
            yield from self._visit(tour.stops[-2])

    def _catch_up(self) -> simpy.Event:
        env = self._world.env
        return env.timeout(max(self._now_h - env.now, 0))
