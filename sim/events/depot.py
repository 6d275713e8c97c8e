"""A depot's queue for one type of tour: loads wait for a dispatch or a full truck."""

from collections.abc import Callable, Sequence
from math import inf
from typing import NamedTuple

import numpy as np

from agents.state.columns import groups
from scenarios import TourType
from sim.events.own_rules import OwnRules
from sim.events.planning import Planner
from sim.events.plans.layout import TAKEN
from sim.events.plans.visits import Dispatch
from sim.events.state.clock import midnight_before
from sim.events.state.records import Loads, Tour, as_loads
from sim.events.trucks import Trucks

_LONG_QUEUE, _LONG_QUEUE_EVERY_H = 2000, 0.5
_BUSY_QUEUE, _AHEAD_H = 60, 2.0
_MOMENT_H, _NEVER = 1e-6, -inf


class Keeper(NamedTuple):
    """An owner and its hours, which all its depots of one stage type share."""

    owner: int
    home: int
    open_h: float
    cutoff_h: float
    own_rules: OwnRules | None  # if its class overrides a decision

    @classmethod
    def of(cls, owner: int, home: int, tour: TourType, lateness: float, rules: OwnRules | None) -> "Keeper":
        """`lateness` is from -1 to 1, of the tour type's `spread_h`."""
        shift_h = min(max(lateness * tour.spread_h, -tour.open_h), 24 - tour.cutoff_h)
        return cls(owner, home, float(tour.open_h + shift_h), float(tour.cutoff_h + shift_h), rules)


class Depot:
    """Dispatches twice a day: at its cut-off, and when it opens. Long hauls leave only at the cut-off, or
    when full. The loads need not lie at the depot: a carrier's queue holds loads that are still at its
    clients."""

    __slots__ = (
        *("_accepted", "_ahead_for_h", "_filled_kg", "_filling_for_h", "_heaviest_kg", "_keeper"),
        *("_looked_h", "_number", "_scheduled", "_standing_by", "_trucks", "backhaul", "planner", "waiting"),
    )

    def __init__(self, planner: Planner, trucks: Trucks, number: int, keeper: Keeper) -> None:
        self.planner, self._trucks, self._number, self._keeper = planner, trucks, number, keeper
        self.waiting, self.backhaul, self._accepted = as_loads(), -1, 0
        self._scheduled: tuple[float, ...] = ()
        self._ahead_for_h = self._looked_h = _NEVER
        self._filling_for_h = self._filled_kg = self._heaviest_kg = 0.0
        self._standing_by: tuple[tuple[float, Callable[[Loads], None]], ...] = ()

    @property
    def handling_h(self) -> float:
        return self.planner.kind.handling_h

    def accept(self, loads: Loads, ready_h: Sequence[float], weight_kg: Sequence[float]) -> None:
        self.waiting += loads
        self._accepted += len(loads)
        self._heaviest_kg = max(self._heaviest_kg, max(weight_kg))
        self._schedule(ready_h[0])
        if (full_share := self.planner.kind.tour.full_share) is None:
            return
        capacity_kg = self._capacity_kg(0)
        full_kg, dispatch_h, open_h = full_share * capacity_kg, _NEVER, self._keeper.open_h
        for now_h, kg in zip(ready_h, weight_kg, strict=True):
            if now_h >= dispatch_h and (dispatch_h := self._next_dispatch_h(now_h)) != self._filling_for_h:
                self._filling_for_h, self._filled_kg = dispatch_h, 0.0
            self._filled_kg += kg
            if self._filled_kg >= full_kg and now_h < dispatch_h and now_h % 24 >= open_h:
                self._filled_kg = max(self._filled_kg - capacity_kg, 0) % capacity_kg
                self.planner.world.env.call_at(now_h, self._send_full_trucks, (now_h, full_kg))

    def stand_by(self, room_kg: float, then: Callable[[Loads], None]) -> None:
        """Offer a visiting truck. At the next dispatch it is given loads, ahead of all others."""
        self._standing_by += ((room_kg, then),)
        self._schedule(self.planner.world.env.now)

    def take_back(self, tour: Tour) -> None:
        """The tour does not leave after all, and its loads wait for the next dispatch."""
        world = self.planner.world
        rides = world.store.rides_of(tour)
        self.waiting += as_loads(rides["load"])
        self._heaviest_kg = max(self._heaviest_kg, float(rides["weight_kg"].max()))
        self._schedule(world.env.now + _MOMENT_H)

    def _capacity_kg(self, barred: int) -> float:
        usual_types = self.planner.world.owners.usual_types[self._keeper.owner]
        return self.planner.capacity_kg(barred, usual_types, self._heaviest_kg)

    def _next_dispatch_h(self, from_h: float) -> float:
        midnight, (_, _, open_h, cutoff_h, _) = from_h // 24 * 24, self._keeper
        if midnight + open_h >= from_h:
            return midnight + open_h
        return midnight + cutoff_h if midnight + cutoff_h >= from_h else midnight + 24 + open_h

    def _schedule(self, from_h: float) -> None:
        """Make sure that the first dispatch from this time on will happen."""
        dispatch_h = self._next_dispatch_h(from_h)
        if dispatch_h not in self._scheduled:
            self._scheduled += (dispatch_h,)
            self.planner.world.env.call_at(dispatch_h, self._on_schedule, dispatch_h)
        if len(self.waiting) >= _BUSY_QUEUE and dispatch_h != self._ahead_for_h:
            self._ahead_for_h = dispatch_h
            self.planner.world.env.call_at(dispatch_h - _AHEAD_H, self._route_ahead, dispatch_h)

    def _on_schedule(self, now_h: float) -> None:
        self._scheduled = tuple(filter(now_h.__ne__, self._scheduled))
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
        planner, world, (owner, *_, own_rules) = self.planner, self.planner.world, self._keeper
        tours, left = [], as_loads()
        for capacity_kg, loads in self._by_capacity():
            if capacity_kg:
                if self._heaviest_kg > capacity_kg:
                    loads = world.store.split(loads, capacity_kg)
                tours += planner.plan(loads, self._occasion(now_h, long_hauls, least_kg, capacity_kg, loads))
            left.extend(filter(TAKEN.__ne__, loads) if tours else loads)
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
                    long_hauls = self._is_cutoff(dispatch_h)
                    occasion = self._occasion(dispatch_h, long_hauls, 0.0, capacity_kg, loads)
                    self.planner.route_ahead(loads, occasion)

    def _is_cutoff(self, time_h: float) -> bool:
        return abs((time_h - self._keeper.cutoff_h + 12) % 24 - 12) < _MOMENT_H

    def _occasion(
        self, now_h: float, long_hauls: bool, least_kg: float, capacity_kg: float, loads: Loads
    ) -> Dispatch:
        planner, world, (owner, home, open_h, _, own_rules) = self.planner, self.planner.world, self._keeper
        return Dispatch(
            home,
            self._number,
            float(now_h),
            open_h,
            long_hauls,
            least_kg,
            capacity_kg,
            self._next_dispatch_h(now_h + _MOMENT_H),
            24 * self._accepted / (midnight_before(now_h) + 24 - planner.first_h),
            not least_kg and own_rules is None,
            planner.thinning and planner.thinning * world.store.mean_expansion(loads),
            self._trucks.wage[owner],
            world.owners.usual_types[owner],
        )

    def _by_capacity(self) -> list[tuple[float, Loads]]:
        """The waiting loads, parted only where bans leave them trucks of different sizes."""
        world = self.planner.world
        if not world.has_bans:
            return [(self._capacity_kg(0), self.waiting)]
        rows, zone = np.array(self.waiting), world.sites.zone
        ends = world.store.loads["at"][rows], world.store.loads["to"][rows], self._keeper.home
        at, to, home = (world.costs.barred[zone[site]] for site in ends)
        parts: list[tuple[int, float, Loads]] = []
        for barred, these in groups(at | to | home):
            capacity_kg, loads = self._capacity_kg(barred), as_loads(rows[these])
            for k, (others, their_kg, their_loads) in enumerate(parts):
                if their_kg == capacity_kg == self._capacity_kg(barred | others):
                    parts[k] = barred | others, capacity_kg, their_loads + loads
                    break
            else:
                parts.append((barred, capacity_kg, loads))
        return [(capacity_kg, loads) for _, capacity_kg, loads in parts]
