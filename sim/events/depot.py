"""A depot's queue for one kind of tour: loads wait for a cut-off time or a full truck."""

from functools import partial
from math import inf

import numpy as np
import simpy

from agents.state.columns import groups
from sim.events.clock import call_at, midnight_before
from sim.events.fleet import Fleet
from sim.events.layout import TAKEN
from sim.events.planning import plan
from sim.events.records import Tour
from sim.events.tour_types import SharedTourType
from sim.events.trucks import drive_tour

_LONG_QUEUE, _LONG_QUEUE_EVERY_H = 2000, 0.5


class Depot:
    """Dispatches twice a day: at `cutoff_h`, and at `open_h` for what missed yesterday's cut-off.
    Long hauls leave only at `cutoff_h`, or when full.

    The loads need not lie at the depot: a carrier's queue holds loads that are still at its clients.
    """

    __slots__ = (
        *("_cutoffs", "_filled_kg", "_filling_for_h", "_heaviest_kg", "_home", "_kind", "_standing_by"),
        *("backhaul", "fleet", "handling_h", "waiting", "_looked_h"),
    )

    def __init__(self, kind: SharedTourType, fleet: Fleet, home: int) -> None:
        self._kind, self.fleet, self._home = kind, fleet, home
        self.handling_h = 0.0
        self.backhaul: Depot | None = None  # whose loads this depot's trucks bring home
        self.waiting: list[int] = []
        self._cutoffs: tuple[float, ...] = ()  # those already scheduled
        self._filling_for_h = self._filled_kg = self._heaviest_kg = 0.0
        self._looked_h = -inf
        self._standing_by: tuple[tuple[float, simpy.Event], ...] = ()

    def accept(self, loads: list[int], ready_h: list[float], weight_kg: list[float]) -> None:
        self.waiting += loads
        self._heaviest_kg = max(self._heaviest_kg, max(weight_kg))
        self._schedule_cutoff(ready_h[0])
        rule = self._kind.rule
        if rule.full_share is None:
            return
        capacity_kg = self._capacity_kg(0)
        full_kg = rule.full_share * capacity_kg
        for now_h, kg in zip(ready_h, weight_kg, strict=True):
            cutoff_h = self._next_dispatch_h(now_h)
            if cutoff_h != self._filling_for_h:
                self._filling_for_h, self._filled_kg = cutoff_h, 0.0
            self._filled_kg += kg
            if self._filled_kg >= full_kg and now_h < cutoff_h and now_h % 24 >= rule.open_h:
                self._filled_kg = max(self._filled_kg - capacity_kg, 0) % capacity_kg
                call_at(self._kind.world.env, now_h, partial(self._send_full_trucks, now_h, full_kg))

    def stand_by(self, tour: Tour) -> simpy.Event:
        """Offer a visiting truck. At the next cut-off the event gives it loads, ahead of all others."""
        env = self._kind.world.env
        event = env.event()
        self._standing_by += ((tour.capacity_kg, event),)
        self._schedule_cutoff(env.now)
        return event

    def vehicle_types(self, barred: int) -> list[int]:
        return self._kind.vehicle_types(barred)

    def start(self, tour: Tour) -> None:
        kind, world = self._kind, self._kind.world
        world.begin(tour)
        tour.operation, tour.stage, tour.owner = kind.operation, kind.stage, self.fleet.owner
        tour.capacity_kg = world.capacity_kg[tour.vehicle_type]
        world.env.process(drive_tour(world, tour, self))

    def cancel(self, tour: Tour) -> None:
        """No vehicle came in time: the loads wait for the next dispatch."""
        world = self._kind.world
        del world.planned[tour]
        self.waiting += world.store.rides_of(tour)["load"].tolist()
        self._heaviest_kg = max(self._heaviest_kg, tour.peak_load_kg)
        self._schedule_cutoff(world.env.now)

    def _capacity_kg(self, barred: int) -> float:
        """Of the largest truck that the owner has for these tours or, if it has none, would get."""
        capacity_kg, owned, kind = self._kind.world.capacity_kg, self.fleet.owned, self._kind
        allowed = kind.vehicle_types(barred)
        sizes = [capacity_kg[k] for k in kind.vehicle_types(0) if owned[k]]
        wanted_kg = sizes[-1] if sizes else self._heaviest_kg
        return next(
            (capacity_kg[k] for k in allowed if capacity_kg[k] >= wanted_kg), capacity_kg[allowed[-1]]
        )

    def _next_dispatch_h(self, from_h: float) -> float:
        rule, midnight = self._kind.rule, midnight_before(from_h)
        if midnight + rule.open_h >= from_h:
            return midnight + rule.open_h
        return midnight + (rule.cutoff_h if midnight + rule.cutoff_h >= from_h else 24 + rule.open_h)

    def _schedule_cutoff(self, from_h: float) -> None:
        """Make sure that the first dispatch from this time on will happen."""
        cutoff_h = float(self._next_dispatch_h(from_h))
        if cutoff_h not in self._cutoffs:
            self._cutoffs += (cutoff_h,)
            call_at(self._kind.world.env, cutoff_h, partial(self._cut_off, cutoff_h))

    def _cut_off(self, now_h: float) -> None:
        self._cutoffs = tuple(h for h in self._cutoffs if h != now_h)
        for capacity_kg, event in self._standing_by:
            taken, self.waiting = self._kind.world.store.fill(self.waiting, capacity_kg, now_h)
            event.succeed(taken)
        self._standing_by = ()
        self._dispatch((now_h, abs((now_h - self._kind.rule.cutoff_h + 12) % 24 - 12) < 1e-6, 0.0))
        if self.waiting:
            self._schedule_cutoff(now_h + 1e-6)

    def _send_full_trucks(self, now_h: float, full_kg: float) -> None:
        """A long queue fills a truck every few seconds, and routing all of it each time is too slow."""
        if len(self.waiting) < _LONG_QUEUE or now_h >= self._looked_h + _LONG_QUEUE_EVERY_H:
            self._looked_h = now_h
            self._dispatch((now_h, True, full_kg))

    def _dispatch(self, when: tuple[float, bool, float]) -> None:
        """Plan tours for what is ready, and ask for their vehicles. `when` is as for `plan`."""
        world, tours, left = self._kind.world, [], []
        for barred, loads in self._by_bans():
            if self._kind.vehicle_types(barred):
                capacity_kg = self._capacity_kg(barred)
                if self._heaviest_kg > capacity_kg:
                    loads = world.store.split(loads, capacity_kg)
                rows = np.array(loads)
                for tour in plan(world, rows, self._kind.planning, self._home, capacity_kg, when):
                    tour.barred = barred
                    tours.append(tour)
                loads = [row for row in rows.tolist() if row != TAKEN]
            left += loads
        self.waiting, self._heaviest_kg = left, self._heaviest_kg if left else 0.0
        for tour in tours:
            world.planned[tour] = None
            if tour.earliest_h > when[0]:
                call_at(world.env, tour.earliest_h, partial(self.fleet.request, tour, self))
            else:
                self.fleet.request(tour, self)

    def _by_bans(self) -> list[tuple[int, list[int]]]:
        """The waiting loads, parted by which vehicle types may not carry them."""
        world = self._kind.world
        if world.barred is None or not self.waiting:
            return [(0, self.waiting)] if self.waiting else []
        rows, zone = np.array(self.waiting), world.distances.zone
        ends = world.store.loads["at"][rows], world.store.loads["to"][rows], self._home
        at, to, home = (world.barred[zone[site]] for site in ends)
        return [(barred, rows[these].tolist()) for barred, these in groups(at | to | home)]
