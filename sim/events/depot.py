"""A depot's queue for one type of tour: loads wait for a dispatch or a full truck."""

from collections.abc import Sequence
from math import inf
from typing import NamedTuple

import numpy as np

from agents.state.columns import groups
from scenarios import TourType
from sim.events.plans.decisions import OwnRules
from sim.events.plans.planner import Planner
from sim.events.plans.sizes import VOLUME_SLACK
from sim.events.plans.visits import Dispatch
from sim.events.state.clock import Clock, Signal, midnight_before
from sim.events.state.records import Loads, as_loads
from sim.events.state.store import Store
from sim.events.state.tours import Tour
from sim.events.trucks import Trucks

# A long queue fills a truck every few seconds, and routing all of it each time would be too slow.
_LONG_QUEUE = 2000
_LONG_QUEUE_EVERY_H = 0.5
# A busy queue is routed on other cores, some time before its dispatch.
_BUSY_QUEUE = 300
_AHEAD_H = 2.0
_MOMENT_H = 1e-6
_NEVER = -inf


class Dispatcher(NamedTuple):
    """An owner and its working hours, which all its depots of one type of stage share."""

    owner: int
    home: int  # a site
    wage: float
    open_h: float
    cutoff_h: float
    has_own_rules: bool  # whether its class overrides a decision on tours


def working_hours(tour: TourType, lateness: float) -> tuple[float, float]:
    """Return when an owner opens and its cut-off. `lateness` is from -1 to 1, of the type's `spread_h`."""
    shift_h = min(max(lateness * tour.spread_h, -tour.open_h), 24 - tour.cutoff_h)
    return float(tour.open_h + shift_h), float(tour.cutoff_h + shift_h)


class DepotTools(NamedTuple):
    """What all depots work with."""

    clock: Clock
    store: Store
    trucks: Trucks
    own_rules: OwnRules
    first_h: float  # when the warm-up began
    has_kinds: bool  # whether any goods have a kind, and so may be bulky or come in units


class Depot:
    """Dispatches when it opens, at its cut-off, and whenever a truck is full.

    Long hauls leave only at the cut-off, or when full. The loads need not lie at the depot: a carrier's queue
    holds loads that are still at its clients.

    Attributes:
        number: Its number as a handler.
        waiting: Its queue.
        backhaul: The depot at the far end whose loads its trucks bring home, if there is one.
    """

    # A large region has a million depots.
    __slots__ = (
        "_accepted",
        "_cut_for_kg",
        "_dispatcher",
        "_filled_kg",
        "_filling_for_h",
        "_least_capacity_kg",
        "_looked_for_full_h",
        "_routed_ahead_for_h",
        "_scheduled",
        "_standing_by",
        "_tools",
        "backhaul",
        "number",
        "planner",
        "waiting",
    )

    def __init__(self, tools: DepotTools, planner: Planner, dispatcher: Dispatcher, number: int) -> None:
        self.number = number
        self.planner = planner
        self.waiting = as_loads()
        self.backhaul: Depot | None = None
        self._tools = tools
        self._dispatcher = dispatcher
        self._accepted = 0  # loads, since the warm-up began
        self._least_capacity_kg = 0.0  # that takes each waiting load whole, by weight and by bulk
        self._cut_for_kg = inf  # the capacity that the whole queue is known to have been cut to
        self._scheduled: tuple[float, ...] = ()  # the dispatches that are on the clock, earliest first
        self._filled_kg = 0.0  # toward the next full truck
        self._filling_for_h = 0.0  # the dispatch at which that count starts again
        self._looked_for_full_h = _NEVER
        self._routed_ahead_for_h = _NEVER
        self._standing_by: tuple[_Visitor, ...] = ()

    @property
    def handling_h(self) -> float:
        return self.planner.stage.handling_h

    def accept(self, loads: Loads, ready_h: Sequence[float], weight_kg: Sequence[float]) -> None:
        """Add loads to the queue, in order of readiness, and see that they will be dispatched."""
        self.waiting += loads
        self._accepted += len(loads)
        self._note_largest(loads, max(weight_kg))
        self._schedule(ready_h[0])
        full_share = self.planner.stage.tour.full_share
        if full_share is not None:
            self._watch_for_full_trucks(loads, ready_h, weight_kg, full_share)

    def stand_by(self, room_kg: float, room_m3: float) -> Signal:
        """Take note of a visiting truck. At the next dispatch, the signal gives it first pick of loads."""
        signal = Signal()
        self._standing_by += (_Visitor(room_kg, room_m3, signal),)
        self._schedule(self._tools.clock.now)
        return signal

    def take_back(self, tour: Tour) -> None:
        """Put the loads of a tour that does not leave after all back in the queue, for the next dispatch."""
        rides = self._tools.store.rides_of(tour)
        loads = as_loads(rides["load"])
        self.waiting += loads
        self._note_largest(loads, float(rides["weight_kg"].max()))
        self._schedule(self._tools.clock.now + _MOMENT_H)

    def _note_largest(self, loads: Loads, heaviest_kg: float) -> None:
        self._cut_for_kg = inf
        self._least_capacity_kg = max(self._least_capacity_kg, heaviest_kg)
        if self._tools.has_kinds:
            bulkiest_m3 = self._tools.store.volumes_m3(loads).max()
            self._least_capacity_kg = max(
                self._least_capacity_kg, self.planner.sizes.capacity_for_volume_kg(bulkiest_m3)
            )

    # When it dispatches.

    def _next_dispatch_h(self, from_h: float) -> float:
        midnight = from_h // 24 * 24
        opens_h = midnight + self._dispatcher.open_h
        if opens_h >= from_h:
            return opens_h
        cutoff_h = midnight + self._dispatcher.cutoff_h
        if cutoff_h >= from_h:
            return cutoff_h
        return midnight + 24 + self._dispatcher.open_h

    def _is_cutoff(self, time_h: float) -> bool:
        return abs((time_h - self._dispatcher.cutoff_h + 12) % 24 - 12) < _MOMENT_H

    def _schedule(self, from_h: float) -> None:
        """Make sure that the first dispatch from this time on will happen."""
        clock = self._tools.clock
        dispatch_h = self._next_dispatch_h(from_h)
        if dispatch_h not in self._scheduled:
            self._scheduled = tuple(sorted((*self._scheduled, dispatch_h)))
            clock.call_at(dispatch_h, self._dispatch_on_schedule, dispatch_h)
        # A pooled queue gets goods up to the last minute, so routes that were made ahead would not be used.
        is_busy = len(self.waiting) >= _BUSY_QUEUE and not self.planner.stage.pooled
        if is_busy and dispatch_h != self._routed_ahead_for_h:
            self._routed_ahead_for_h = dispatch_h
            clock.call_at(dispatch_h - _AHEAD_H, self._route_ahead, dispatch_h)

    def _watch_for_full_trucks(
        self, loads: Loads, ready_h: Sequence[float], weight_kg: Sequence[float], full_share: float
    ) -> None:
        """Add up loads as they become ready, and call for a dispatch each time that they fill a truck."""
        capacity_kg = self._capacity_kg()
        full_kg = full_share * capacity_kg
        if self._tools.has_kinds:
            volume_m3 = self.planner.sizes.volume_m3(capacity_kg)
            weight_kg = self._tools.store.room_taken_kg(loads, capacity_kg, volume_m3).tolist()
        open_h = self._dispatcher.open_h
        dispatch_h = _NEVER
        for time_h, kg in zip(ready_h, weight_kg, strict=True):
            if time_h >= dispatch_h:
                dispatch_h = self._next_dispatch_h(time_h)
                if dispatch_h != self._filling_for_h:
                    self._filling_for_h = dispatch_h
                    self._filled_kg = 0.0
            self._filled_kg += kg
            if self._filled_kg >= full_kg and time_h < dispatch_h and time_h % 24 >= open_h:
                self._filled_kg = max(self._filled_kg - capacity_kg, 0) % capacity_kg
                self._tools.clock.call_at(time_h, self._dispatch_full_trucks, (time_h, full_kg))

    def _dispatch_on_schedule(self, now_h: float) -> None:
        self._scheduled = self._scheduled[1:]
        store = self._tools.store
        visitors = self._standing_by
        self._standing_by = ()
        for room_kg, room_m3, signal in visitors:
            takes_kg = store.room_taken_kg(self.waiting, room_kg, room_m3)
            taken, self.waiting = store.fill(self.waiting, takes_kg, room_kg, now_h)
            signal.fire(taken)
        if self._has_work():
            self._dispatch(now_h, long_hauls=self._is_cutoff(now_h), least_kg=0.0)
            if self.waiting:
                self._schedule(now_h + _MOMENT_H)

    def _dispatch_full_trucks(self, time_and_kg: tuple[float, float]) -> None:
        now_h, full_kg = time_and_kg
        if len(self.waiting) < _LONG_QUEUE or now_h >= self._looked_for_full_h + _LONG_QUEUE_EVERY_H:
            self._looked_for_full_h = now_h
            if self._has_work():
                self._dispatch(now_h, long_hauls=True, least_kg=full_kg)

    def _has_work(self) -> bool:
        """Say whether any loads wait whose tours could matter to the results.

        After the last day, follow-on loads are left lying where they can no longer meet a counted one. They
        still could on the load board, or if they have more than this one stage.
        """
        if not self.waiting:
            return False
        store = self._tools.store
        if store.first_follow_on is None or self.planner.stage.spot_market:
            return True
        return not store.are_direct_follow_ons(self.waiting)

    # What it dispatches.

    def _dispatch(self, now_h: float, *, long_hauls: bool, least_kg: float) -> None:
        """Plan tours for what is ready, and send those that are not to wait."""
        planner = self.planner
        planned = []
        left = as_loads()
        for capacity_kg, loads in self._queues_by_capacity():
            if not capacity_kg:  # no truck may go there today
                left += loads
                continue
            if self._least_capacity_kg > capacity_kg and self._cut_for_kg != capacity_kg:
                loads, too_large = self._cut_to_size(loads, capacity_kg)
                self._cut_for_kg = inf if too_large or planner.has_bans else capacity_kg
                left += too_large
                if not loads:
                    continue
            dispatch = self._describe(now_h, loads, capacity_kg, long_hauls=long_hauls, least_kg=least_kg)
            queue_length = len(loads)
            for tour in planner.plan(loads, dispatch):
                planned.append((tour, dispatch, queue_length))
            left += loads
        self.waiting = left
        if not left:
            self._least_capacity_kg = 0.0

        own_rules = self._tools.own_rules
        for tour, dispatch, queue_length in planned:
            if not dispatch.has_own_rules or own_rules.lets_leave(
                tour, queue_length, dispatch, planner.limits, planner.prices
            ):
                self._tools.trucks.send(tour, self)
            else:
                self.take_back(tour)

    def _cut_to_size(self, loads: Loads, capacity_kg: float) -> tuple[Loads, Loads]:
        """Part the loads that one truck cannot hold. Returns the pieces, and the units that are too heavy."""
        store = self._tools.store
        if not self._tools.has_kinds:
            return store.split(loads, np.array([capacity_kg]).repeat(len(loads))), as_loads()
        rows = np.array(loads)
        these = store.rows.loads.take(rows)
        must_wait = these["is_unit"] & (these["weight_kg"] > capacity_kg)
        volume_m3 = VOLUME_SLACK * self.planner.sizes.volume_m3(capacity_kg)
        most_kg = np.minimum(capacity_kg, volume_m3 / np.maximum(these["m3_per_kg"].astype(float), 1e-12))
        return store.split(as_loads(rows[~must_wait]), most_kg[~must_wait]), as_loads(rows[must_wait])

    def _route_ahead(self, dispatch_h: float) -> None:
        """Let other cores start on the routes that the queue, as it stands, would need at a dispatch."""
        if len(self.waiting) < _BUSY_QUEUE or not self._has_work():
            return
        long_hauls = self._is_cutoff(dispatch_h)
        for capacity_kg, loads in self._queues_by_capacity():
            if capacity_kg >= self._least_capacity_kg:
                dispatch = self._describe(dispatch_h, loads, capacity_kg, long_hauls=long_hauls, least_kg=0.0)
                self.planner.route_ahead(loads, dispatch)

    def _describe(
        self, now_h: float, loads: Loads, capacity_kg: float, *, long_hauls: bool, least_kg: float
    ) -> Dispatch:
        tools = self._tools
        dispatcher = self._dispatcher
        hours_so_far = midnight_before(now_h) + 24 - tools.first_h
        return Dispatch(
            depot=self.number,
            stage_type=self.planner.number,
            owner=dispatcher.owner,
            home=dispatcher.home,
            wage=dispatcher.wage,
            has_own_rules=dispatcher.has_own_rules,
            now_h=float(now_h),
            next_h=self._next_dispatch_h(now_h + _MOMENT_H),
            first_dispatch_h=dispatcher.open_h,
            long_hauls=long_hauls,
            least_kg=least_kg,
            capacity_kg=capacity_kg,
            volume_m3=self.planner.sizes.volume_m3(capacity_kg),
            loads_a_day=24 * self._accepted / hours_so_far,
            thinning=self.planner.thinning.of_queue(tools.store.rows.loads, loads),
        )

    def _capacity_kg(self, banned: np.ndarray | None = None) -> float:
        """Return the size of truck to plan for, where some vehicle types are `banned`.

        For a unit load that its usual trucks cannot hold, an owner gets a larger one.
        """
        sizes = self.planner.sizes
        capacity_kg = sizes.capacity_kg(self._dispatcher.owner, self._least_capacity_kg, banned)
        if self._tools.has_kinds and self._least_capacity_kg > capacity_kg:
            unit_kg = self._tools.store.heaviest_unit_kg(self.waiting)
            if unit_kg > capacity_kg:
                return sizes.capacity_for_unit_kg(unit_kg, banned) or capacity_kg
        return capacity_kg

    def _queues_by_capacity(self) -> list[tuple[float, Loads]]:
        """Return the waiting loads with their size of truck, parted only where bans make the sizes differ."""
        if not self.planner.has_bans:
            return [(self._capacity_kg(), self.waiting)]
        waiting = np.array(self.waiting)
        parts: list[_Part] = []
        for banned, members in self._waiting_by_bans(waiting):
            part = _Part(banned, self._capacity_kg(banned), as_loads(waiting[members]))
            for number, other in enumerate(parts):
                both = banned | other.banned
                if other.capacity_kg == part.capacity_kg == self._capacity_kg(both):
                    parts[number] = _Part(both, part.capacity_kg, other.loads + part.loads)
                    break
            else:
                parts.append(part)
        return [(part.capacity_kg, part.loads) for part in parts]

    def _waiting_by_bans(self, waiting: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
        """Group places in the queue by the vehicle types that may not carry their loads."""
        loads = self._tools.store.rows.loads
        place = self.planner.prices.place
        by_place = self.planner.prices.banned.T
        banned = by_place[place[loads["at"][waiting]]] | by_place[place[loads["to"][waiting]]]
        banned |= by_place[place[self._dispatcher.home]]
        same_bans = banned @ (1 << np.arange(banned.shape[1]))  # one number for each set of types
        return [(banned[members[0]], members) for _, members in groups(same_bans)]


class _Visitor(NamedTuple):
    """A truck from another depot, which waits for loads to take home."""

    room_kg: float
    room_m3: float
    signal: Signal


class _Part(NamedTuple):
    """Waiting loads that can share a truck of one size."""

    banned: np.ndarray  # by vehicle type
    capacity_kg: float
    loads: Loads
