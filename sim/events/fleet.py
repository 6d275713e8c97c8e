"""Find each tour one of its owner's vehicles: one that is free, one due back in time, or a new one."""

from collections import Counter
from math import inf

import numpy as np

from agents.carriers.ownership import Ownership
from agents.carriers.vehicles import come_home
from agents.state.sites import Sites
from calibration.compiling import Shortcuts
from scenarios import Rules
from sim.events.charging.chargers import Chargers
from sim.events.on_road.yard import assign_vehicle, expected_start_h, next_rested_h, next_that_may_start
from sim.events.state.clock import Clock, Signal, Story
from sim.events.state.store import Store
from sim.events.state.tours import Tour

_SAFE_SHARE = 0.8  # of its slack that a tour spends on waiting; stops may take longer than planned


class Fleets:
    """Gives tours their vehicles, and keeps each owner's queue of the tours that wait for one.

    Attributes:
        vehicles: Everyone's.
    """

    def __init__(
        self,
        *,
        clock: Clock,
        store: Store,
        sites: Sites,
        ownership: Ownership,
        chargers: Chargers,
        fast: Shortcuts,
    ) -> None:
        self.vehicles = ownership.vehicles
        self._clock = clock
        self._store = store
        self._sites = sites
        self._ownership = ownership
        self._chargers = chargers
        self._fast = fast
        self._queues: dict[int, dict[Tour, Signal]] = {}  # by owner, for those who have tours waiting
        self._waiting_for: Counter[tuple[int, int]] = Counter()  # tours, by owner and best type
        self._alarm_h: dict[int, float] = {}  # by owner: when its queue will next be looked at

    def begin_day(self, rules: Rules, driver_limits: np.ndarray) -> None:
        self._rules = rules
        self._limits = driver_limits
        self._daily = self._ownership.daily_charges
        self._capacity_kg = np.array(
            [vehicle.capacity_kg for vehicle in rules.settings.vehicles.values()], float
        )

    def find_truck(self, tour: Tour, most_wait_h: float) -> Story[bool]:
        """Give a tour a vehicle, waiting for one if need be. Returns False if it gets none."""
        if self._chargers.has_listed_sites:
            self._keep_within_range(tour)
        if self._assign(tour):
            return True
        now_h = self._clock.now
        deadline_h = now_h + min(_SAFE_SHARE * max(tour.latest_h - now_h, 0), most_wait_h)
        start_h = self._expected_start_h(tour)
        if start_h == inf:  # the owner has no such truck, so waiting would not help
            return self._buy_for(tour)
        if start_h > deadline_h and self._buy_if_wanted(tour):
            return True

        signal = self._queues.setdefault(tour.owner, {})[tour] = Signal()
        self._waiting_for[tour.owner, tour.best_type] += 1
        self._clock.call_at(deadline_h, self._stop_waiting, (tour.owner, tour))
        self._set_alarm(tour.owner)
        return bool((yield signal))

    def release(self, tour: Tour) -> None:
        """Take back the vehicle of a tour that has ended."""
        vehicles = self.vehicles
        self._fast[come_home](vehicles.rows, tour.vehicle, vehicles.fleets, vehicles.members)
        if (owner := tour.owner) in self._queues:
            self._serve_queue(owner)

    def _keep_within_range(self, tour: Tour) -> None:
        """Strike off a tour's list the types that cannot do it even with stops to charge, if any type can."""
        out_of_range = self._chargers.out_of_range(tour)
        within_range = [kind for kind in tour.truck_types if not out_of_range[kind]]
        if not within_range:
            is_fit = self._chargers.of_best_size(tour) & ~out_of_range & ~self._banned_on(tour)
            within_range = np.flatnonzero(is_fit).tolist()
        if within_range:
            tour.truck_types = within_range

    def _assign(self, tour: Tour) -> bool:
        for least_kwh in self._chargers.least_charges(tour):  # noqa: SIM110 (a generator would cost time here)
            if self._assign_with(tour, least_kwh):
                return True
        return False

    def _assign_with(self, tour: Tour, least_kwh: np.ndarray) -> bool:
        vehicles = self.vehicles
        return self._fast[assign_vehicle](
            self._store.rows,
            tour.row,
            vehicles.rows,
            vehicles.fleets,
            vehicles.members,
            self._limits,
            self._capacity_kg,
            self._ownership.usual_days.km,
            least_kwh,
            self._daily,
            self._clock.now_h,
        )

    # Waiting.

    def _expected_start_h(self, tour: Tour) -> float:
        owner = tour.owner
        tours_ahead = 0
        if owner in self._queues:
            tours_ahead = sum(self._waiting_for[owner, kind] for kind in set(tour.truck_types))
        vehicles = self.vehicles
        return self._fast[expected_start_h](
            self._store.rows,
            tour.row,
            vehicles.rows,
            vehicles.fleets,
            vehicles.members,
            self._limits,
            self._daily,
            tours_ahead,
            self._clock.now_h,
        )

    def _serve_queue(self, owner: int) -> None:
        """Start each of an owner's waiting tours for which a vehicle is now ready."""
        waiting = list(self._queues.get(owner, ()))
        rows = np.array([tour.row for tour in waiting], np.int64)
        place = 0
        while place < len(waiting):
            place += self._next_that_may_start(rows[place:])
            if place < len(waiting) and self._assign(waiting[place]):
                self._leave_queue(owner, waiting[place]).fire(True)
            place += 1
        if owner in self._queues:
            self._set_alarm(owner)

    def _next_that_may_start(self, queue: np.ndarray) -> int:
        vehicles = self.vehicles
        return self._fast[next_that_may_start](
            self._store.rows.tours,
            queue,
            vehicles.rows,
            vehicles.fleets,
            vehicles.members,
            self._limits,
            self._clock.now_h,
        )

    def _stop_waiting(self, owner_and_tour: tuple[int, Tour]) -> None:
        """Make a last try for a tour whose time is up, unless it has left by now."""
        owner, tour = owner_and_tour
        if tour in self._queues.get(owner, ()):
            self._leave_queue(owner, tour).fire(self._assign(tour) or self._buy_if_wanted(tour))

    def _leave_queue(self, owner: int, tour: Tour) -> Signal:
        queue = self._queues[owner]
        self._waiting_for[owner, tour.best_type] -= 1
        if len(queue) == 1:
            del self._queues[owner]
        return queue.pop(tour)

    def _set_alarm(self, owner: int) -> None:
        """See that an owner's queue is looked at again when its next driver has rested."""
        vehicles = self.vehicles
        alarm_h = self._fast[next_rested_h](
            vehicles.rows, vehicles.fleets, vehicles.members, owner, self._limits, self._clock.now_h
        )
        if alarm_h < inf and alarm_h != self._alarm_h.get(owner):
            self._alarm_h[owner] = alarm_h
            self._clock.call_at(alarm_h, self._serve_queue, owner)

    # Buying.

    def _buy_if_wanted(self, tour: Tour) -> bool:
        wanted = self._ownership.wants_to_buy(tour.owner, tour.best_type, tour.peak_load_kg, tour.due)
        return wanted and self._buy_for(tour)

    def _buy_for(self, tour: Tour) -> bool:
        """Have the owner buy a vehicle of the tour's best size, and send that."""
        sites = self._store.stops_of(tour)["site"]
        banned = self._banned_on(tour)
        out_of_range = self._chargers.out_of_range(tour)
        first_year = self._ownership.first_permitted_year(tour.owner, sites)
        tour.truck_types = [self._ownership.buy(tour.owner, tour.best_type, banned, first_year, out_of_range)]
        return self._assign(tour)

    def _banned_on(self, tour: Tour) -> np.ndarray:
        """Return by vehicle type whether it is banned at one of a tour's stops."""
        if not self._rules.has_bans:
            return np.zeros(len(self._capacity_kg), bool)
        places = self._sites.places(self._rules, self._store.stops_of(tour)["site"])
        return np.asarray(self._rules.banned_by_place[:, places].any(axis=1))
