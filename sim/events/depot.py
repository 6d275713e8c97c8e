"""A depot's queue for one type of tour: loads wait for a dispatch or a full truck."""

from bisect import bisect_left
from collections.abc import Callable
from math import inf
from typing import NamedTuple

import numpy as np

from agents.state.columns import groups
from sim.events.own_rules import OwnRules
from sim.events.planning import Planner
from sim.events.plans.layout import TAKEN
from sim.events.plans.visits import Dispatch
from sim.events.state.clock import midnight_before
from sim.events.state.records import Tour
from sim.events.trucks import Trucks

_LONG_QUEUE, _LONG_QUEUE_EVERY_H = 2000, 0.5
_BUSY_QUEUE, _AHEAD_H = 60, 0.5
_MOMENT_H = 1e-6


class Keeper(NamedTuple):
    """The owner of a depot."""

    owner: int
    home: int
    lateness: float  # from -1 to 1, of the tour type's `spread_h`
    own_rules: OwnRules | None  # if its class overrides a decision


class Depot:
    """Dispatches twice a day: at its cut-off, and when it opens. Long hauls leave only at the cut-off, or
    when full. The loads need not lie at the depot: a carrier's queue holds loads that are still at its
    clients."""

    __slots__ = (
        *("_accepted", "_cutoff_h", "_filled_kg", "_filling_for_h", "_first_h", "_heaviest_kg", "_keeper"),
        *("_looked_h", "_number", "_open_h", "_scheduled", "_standing_by", "_thinning", "_trucks"),
        *("_ahead_for_h", "backhaul", "handling_h", "planner", "waiting"),
    )

    def __init__(
        self, planner: Planner, trucks: Trucks, number: int, keeper: Keeper, thinning: float
    ) -> None:
        """Each load in the queue stands for `thinning` times its expansion; 0 if a sample takes whole
        queues."""
        self.planner, self._trucks, self._number, self._keeper = planner, trucks, number, keeper
        tour = planner.kind.tour
        shift_h = min(max(keeper.lateness * tour.spread_h, -tour.open_h), 24 - tour.cutoff_h)
        self._open_h, self._cutoff_h = float(tour.open_h + shift_h), float(tour.cutoff_h + shift_h)
        self.handling_h, self.backhaul, self._thinning = planner.kind.handling_h, -1, thinning
        self.waiting: list[int] = []
        self._scheduled: list[float] = []
        self._ahead_for_h = -inf
        self._filling_for_h = self._filled_kg = self._heaviest_kg = 0.0
        self._accepted, self._first_h, self._looked_h = 0, 24.0 * (planner.world.settings.first_day - 1), -inf
        self._standing_by: tuple[tuple[float, Callable[[list[int]], None]], ...] = ()

    def accept(self, loads: list[int], ready_h: list[float], weight_kg: list[float]) -> None:
        self.waiting += loads
        self._accepted += len(loads)
        self._heaviest_kg = max(self._heaviest_kg, max(weight_kg))
        self._schedule(ready_h[0])
        if (full_share := self.planner.kind.tour.full_share) is None:
            return
        capacity_kg = self._capacity_kg(0)
        full_kg, dispatch_h = full_share * capacity_kg, -inf
        for now_h, kg in zip(ready_h, weight_kg, strict=True):
            if now_h >= dispatch_h and (dispatch_h := self._next_dispatch_h(now_h)) != self._filling_for_h:
                self._filling_for_h, self._filled_kg = dispatch_h, 0.0
            self._filled_kg += kg
            if self._filled_kg >= full_kg and now_h < dispatch_h and now_h % 24 >= self._open_h:
                self._filled_kg = max(self._filled_kg - capacity_kg, 0) % capacity_kg
                self.planner.world.env.call_at(now_h, self._send_full_trucks, (now_h, full_kg))

    def stand_by(self, room_kg: float, then: Callable[[list[int]], None]) -> None:
        """Offer a visiting truck. At the next dispatch it is given loads, ahead of all others."""
        self._standing_by += ((room_kg, then),)
        self._schedule(self.planner.world.env.now)

    def take_back(self, tour: Tour) -> None:
        """The tour does not leave after all, and its loads wait for the next dispatch."""
        world = self.planner.world
        rides = world.store.rides_of(tour)
        self.waiting += rides["load"].tolist()
        self._heaviest_kg = max(self._heaviest_kg, float(rides["weight_kg"].max()))
        self._schedule(world.env.now + _MOMENT_H)

    def _capacity_kg(self, barred: int) -> float:
        """A carrier plans for the best truck that it could get, and a shipper for the best that it has."""
        planner, sizes = self.planner, self.planner.capacities_kg(barred)
        if not sizes:
            return 0.0
        owned = planner.capacities_kg(0, planner.world.owners.usual_types[self._keeper.owner])
        wanted_kg = owned[-1] if owned else self._heaviest_kg
        return sizes[min(bisect_left(sizes, wanted_kg), len(sizes) - 1)]

    def _next_dispatch_h(self, from_h: float) -> float:
        midnight = from_h // 24 * 24
        if midnight + self._open_h >= from_h:
            return midnight + self._open_h
        return (
            midnight + self._cutoff_h if midnight + self._cutoff_h >= from_h else midnight + 24 + self._open_h
        )

    def _schedule(self, from_h: float) -> None:
        """Make sure that the first dispatch from this time on will happen."""
        dispatch_h = self._next_dispatch_h(from_h)
        if dispatch_h not in self._scheduled:
            self._scheduled.append(dispatch_h)
            self.planner.world.env.call_at(dispatch_h, self._on_schedule, dispatch_h)
        if len(self.waiting) >= _BUSY_QUEUE and dispatch_h != self._ahead_for_h:
            self._ahead_for_h = dispatch_h
            self.planner.world.env.call_at(dispatch_h - _AHEAD_H, self._route_ahead, dispatch_h)

    def _on_schedule(self, now_h: float) -> None:
        self._scheduled.remove(now_h)
        standing_by, self._standing_by = self._standing_by, ()
        for room_kg, then in standing_by:
            taken, self.waiting = self.planner.world.store.fill(self.waiting, room_kg, now_h)
            then(taken)
        self._dispatch(now_h, long_hauls=self._is_cutoff(now_h), least_kg=0.0)
        if self.waiting:
            self._schedule(now_h + _MOMENT_H)

    def _send_full_trucks(self, when_and_kg: tuple[float, float]) -> None:
        """A long queue fills a truck every few seconds, and routing all of it each time is too slow."""
        now_h, full_kg = when_and_kg
        if len(self.waiting) < _LONG_QUEUE or now_h >= self._looked_h + _LONG_QUEUE_EVERY_H:
            self._looked_h = now_h
            self._dispatch(now_h, long_hauls=True, least_kg=full_kg)

    def _dispatch(self, now_h: float, long_hauls: bool, least_kg: float) -> None:
        """Plan tours for what is ready, and send those that are not to wait."""
        if not self.waiting:
            return
        planner, world, (owner, _, _, own_rules) = self.planner, self.planner.world, self._keeper
        tours, left = [], []
        for capacity_kg, loads in self._by_capacity():
            if capacity_kg:
                rows = np.array(
                    world.store.split(loads, capacity_kg) if self._heaviest_kg > capacity_kg else loads
                )
                tours += planner.plan(rows, self._occasion(now_h, long_hauls, least_kg, capacity_kg, rows))
                loads = [row for row in rows.tolist() if row != TAKEN]
            left += loads
        self.waiting, self._heaviest_kg = left, self._heaviest_kg if left else 0.0
        for tour in tours:
            tour.handler, tour.stage_type, tour.owner = self._number, planner.number, owner
            if own_rules is None or own_rules.lets_leave(tour, planner, is_full=bool(least_kg)):
                self._trucks.send(tour)
            else:
                self.take_back(tour)

    def _route_ahead(self, dispatch_h: float) -> None:
        """Let other cores start on the routes that the queue, as it stands, would need at a dispatch."""
        if len(self.waiting) >= _BUSY_QUEUE:
            for capacity_kg, loads in self._by_capacity():
                if capacity_kg >= self._heaviest_kg:
                    rows, long_hauls = np.array(loads), self._is_cutoff(dispatch_h)
                    self.planner.route_ahead(
                        rows, self._occasion(dispatch_h, long_hauls, 0.0, capacity_kg, rows)
                    )

    def _is_cutoff(self, time_h: float) -> bool:
        return abs((time_h - self._cutoff_h + 12) % 24 - 12) < _MOMENT_H

    def _occasion(
        self, now_h: float, long_hauls: bool, least_kg: float, capacity_kg: float, loads: np.ndarray
    ) -> Dispatch:
        world, (owner, home, _, own_rules) = self.planner.world, self._keeper
        return Dispatch(
            home,
            self._number,
            float(now_h),
            self._open_h,
            long_hauls,
            least_kg,
            capacity_kg,
            self._next_dispatch_h(now_h + _MOMENT_H),
            24 * self._accepted / (midnight_before(now_h) + 24 - self._first_h),
            not least_kg and own_rules is None,
            self._thinning and self._thinning * world.store.mean_expansion(loads),
            self._trucks.wage[owner],
            world.owners.usual_types[owner],
        )

    def _by_capacity(self) -> list[tuple[float, list[int]]]:
        """The waiting loads, parted only where bans leave them trucks of different sizes."""
        world = self.planner.world
        if not world.has_bans:
            return [(self._capacity_kg(0), self.waiting)]
        rows, zone = np.array(self.waiting), world.sites.zone
        ends = world.store.loads["at"][rows], world.store.loads["to"][rows], self._keeper.home
        at, to, home = (world.costs.barred[zone[site]] for site in ends)
        parts: list[tuple[int, float, list[int]]] = []
        for barred, these in groups(at | to | home):
            capacity_kg, loads = self._capacity_kg(barred), rows[these].tolist()
            for k, (others, their_kg, their_loads) in enumerate(parts):
                if their_kg == capacity_kg == self._capacity_kg(barred | others):
                    parts[k] = barred | others, capacity_kg, their_loads + loads
                    break
            else:
                parts.append((barred, capacity_kg, loads))
        return [(capacity_kg, loads) for _, capacity_kg, loads in parts]
