"""A depot's queue for one kind of tour: loads wait for a cut-off time or a full truck."""

from functools import partial

import simpy

from scenarios.settings.logistics import Round
from sim.events.clock import call_at, midnight_before
from sim.events.fleet import Fleet
from sim.events.journey import Journey, Steps
from sim.events.planning import Planner
from sim.events.records import Load, Tour
from sim.events.vehicles import Vehicle
from sim.events.world import World


class Depot:
    """Dispatches twice a day: at `cutoff_h`, and at `open_h` for what missed yesterday's cut-off.
    Long hauls leave only at `cutoff_h`, or when full.

    The loads need not lie at the depot: a carrier's queue holds loads that are still at its clients.
    """

    def __init__(
        self, world: World, rule: Round, fleet: Fleet, owner: int, home: int, operation: str, stage: str
    ) -> None:
        self._world, self._rule, self._fleet = world, rule, fleet
        self._owner, self._operation, self._stage = owner, operation, stage
        self.vehicle_types = world.settings.vehicle_types(rule)
        capacity_kg = max(world.capacity_kg[k] for k in self.vehicle_types if fleet.owned[k])
        collects = stage in ("collection", "trunk")
        self._planner = Planner(world, home, capacity_kg, rule.stop_minutes / 60, rule.open_h, collects)
        self.handling_h = 0.0
        self.backhaul: Depot | None = None  # whose loads this depot's trucks bring home
        self.waiting: list[Load] = []
        self._cutoffs: set[float] = set()  # those already scheduled
        self._filling_for_h, self._filled_kg = 0.0, 0.0
        self._standing_by: list[tuple[float, simpy.Event]] = []

    def accept(self, load: Load) -> None:
        """Take a load, which may become ready later. Loads should come in order of readiness."""
        cutoff_h = self._schedule_cutoff(load.ready_h)
        self.waiting += load.pieces(self._planner.capacity_kg)
        if self._rule.full_share is None:
            return
        if cutoff_h != self._filling_for_h:
            self._filling_for_h, self._filled_kg = cutoff_h, 0.0
        self._filled_kg += load.weight_kg
        full_kg = self._rule.full_share * self._planner.capacity_kg
        if self._filled_kg >= full_kg and load.ready_h < cutoff_h and load.ready_h % 24 >= self._rule.open_h:
            self._filled_kg = max(self._filled_kg - self._planner.capacity_kg, 0) % self._planner.capacity_kg
            call_at(self._world.env, load.ready_h, partial(self._dispatch, load.ready_h, full_kg, True))

    def stand_by(self, capacity_kg: float) -> simpy.Event:
        """Offer a visiting truck. At the next cut-off the event gives it loads, ahead of all others."""
        event = self._world.env.event()
        self._standing_by.append((capacity_kg, event))
        self._schedule_cutoff(self._world.env.now)
        return event

    def start(self, tour: Tour, vehicle: Vehicle) -> None:
        world = self._world
        world.begin(tour)
        vehicle.begin_tour(tour.start_h)
        tour.operation, tour.stage, tour.owner = self._operation, self._stage, self._owner
        tour.vehicle_id, tour.vehicle_type, tour.rests = vehicle.id, vehicle.type, vehicle.rests
        tour.capacity_kg = world.capacity_kg[vehicle.type]
        world.env.process(self._drive(tour, vehicle))

    def cancel(self, tour: Tour) -> None:
        """No vehicle came in time: the loads wait for the next dispatch."""
        del self._world.planned[tour]
        self.waiting += [ride.load for ride in tour.rides]
        self._schedule_cutoff(self._world.env.now)

    def _drive(self, tour: Tour, vehicle: Vehicle) -> Steps:
        backhaul = self.backhaul.stand_by if self.backhaul else None
        yield from Journey(self._world, tour, vehicle, self._planner.stop_h, self.accept, backhaul).run()
        self._world.finish(tour)
        self._fleet.release(vehicle)

    def _schedule_cutoff(self, from_h: float) -> float:
        """Make sure that the first dispatch from this time on will happen, and return its time."""
        rule, midnight = self._rule, midnight_before(from_h)
        cutoff_h = midnight + rule.open_h
        if cutoff_h < from_h:
            cutoff_h = midnight + (rule.cutoff_h if midnight + rule.cutoff_h >= from_h else 24 + rule.open_h)
        if cutoff_h not in self._cutoffs:
            self._cutoffs.add(cutoff_h)
            call_at(self._world.env, cutoff_h, partial(self._cut_off, cutoff_h))
        return cutoff_h

    def _cut_off(self, now_h: float) -> None:
        self._cutoffs.remove(now_h)
        for capacity_kg, event in self._standing_by:
            taken, self.waiting = fill(self.waiting, capacity_kg, now_h)
            event.succeed(taken)
        self._standing_by = []
        self._dispatch(now_h, 0.0, long_hauls=abs((now_h - self._rule.cutoff_h + 12) % 24 - 12) < 1e-6)
        if self.waiting:
            self._schedule_cutoff(now_h + 1e-6)

    def _dispatch(self, now_h: float, least_kg: float, long_hauls: bool) -> None:
        """Plan tours for what is ready, and send those that carry at least `least_kg`."""
        ready = [load for load in self.waiting if load.ready_h <= now_h]
        tours = (
            [tour for tour in self._planner.plan(ready, now_h, long_hauls) if tour.peak_load_kg >= least_kg]
            if ready
            else []
        )
        leaving = {ride.load for tour in tours for ride in tour.rides}
        self.waiting = [load for load in self.waiting if load not in leaving]
        for tour in tours:
            self._world.planned[tour] = None
            if tour.earliest_h > now_h:
                call_at(self._world.env, tour.earliest_h, partial(self._fleet.request, tour, self))
            else:
                self._fleet.request(tour, self)


def fill(loads: list[Load], capacity_kg: float, now_h: float) -> tuple[list[Load], list[Load]]:
    """Fill one vehicle with ready loads, oldest first. Returns those taken and those left."""
    taken, left = [], []
    for load in loads:
        if load.ready_h <= now_h and load.weight_kg <= capacity_kg:
            capacity_kg -= load.weight_kg
            taken.append(load)
        else:
            left.append(load)
    return taken, left
