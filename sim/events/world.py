"""What every depot, fleet and tour shares."""

from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from typing import Protocol

import numpy as np
import simpy
from loky import cpu_count

from agents.carriers.ownership import Ownership
from agents.offers.facilities import Facilities
from agents.state.columns import groups
from agents.state.population import Population
from scenarios import Rules
from scenarios.settings import Settings
from sim.events.clock import Traffic
from sim.events.journey import Conditions
from sim.events.records import DOOR, LIMITS, Chain, Handler, Tour
from sim.events.store import Store
from sim.routing.choice import solver_for


class EndsDay(Protocol):
    def end_day(self) -> None: ...


class World:
    def __init__(self, settings: Settings, population: Population, owners: Ownership, start_h: float) -> None:
        self.settings, self.owners, self._sites = settings, owners, population.sites
        self.env, self.store = simpy.Environment(start_h), Store()
        self.solve = solver_for(settings.routing.router, settings.routing.effort)
        self.threads = ThreadPoolExecutor(min(cpu_count(), 4))
        self.capacity_kg = [float(vehicle.capacity_kg) for vehicle in settings.vehicles.values()]
        self.batteries = [(v.range_km or np.inf, float(v.charging_h)) for v in settings.vehicles.values()]
        # Dicts serve as ordered sets: the order of a set of objects would differ from run to run.
        self.planned: dict[Tour, None] = {}
        self.under_way: dict[Tour, None] = {}
        self.finished: list[Tour] = []
        self.short_of_vehicles: dict[EndsDay, None] = {}
        self.missed_days: dict[tuple[int, int], float] = defaultdict(float)  # by owner and type
        self._stages: list[tuple[Handler, int]] = []
        self._first_stage: dict[Chain, int] = {}
        self._tour_ids = count(1)
        self._traffic = Traffic.of(settings)
        self._first_bay = np.zeros(0, np.int32)
        self._bay_free_h = np.full(int(self._sites.bays.sum()), start_h, float)

    def begin_day(self, rules: Rules, facilities: Facilities) -> None:
        settings, self.drivers = self.settings, rules.drivers
        self.distances, self.opening_hours = self._sites.distances, facilities.opening_hours
        if len(self._first_bay) <= len(self._sites.bays):
            self._first_bay = np.zeros(len(self._sites.bays) + 1, np.int32)
            np.cumsum(self._sites.bays, dtype=np.int32, out=self._first_bay[1:])
        limits = [tuple(getattr(drivers, name) for name in LIMITS.names or ()) for drivers in rules.drivers]
        self.conditions = Conditions(
            *self.opening_hours,
            self._first_bay,
            self._bay_free_h,
            np.array(limits, LIMITS),
            self._traffic,
            settings.docks.minutes_per_t / 60 / 1000,
            settings.parcels.max_attempts,
        )
        # By zone, one bit for each vehicle type that may not stop there.
        self.barred = (1 << np.arange(len(rules.banned))) @ rules.banned if rules.banned.any() else None

    def begin(self, tour: Tour) -> None:
        tour.id, tour.start_h = next(self._tour_ids), self.env.now
        self.planned.pop(tour, None)
        self.under_way[tour] = None

    def finish(self, tour: Tour) -> None:
        tour.end_h = self.env.now
        del self.under_way[tour]
        self.finished.append(tour)

    def register(self, onward: Chain) -> int:
        """The number of the first of these stages, which a load keeps as its `next_stage`."""
        if onward not in self._first_stage:
            self._first_stage[onward] = len(self._stages)
            self._stages += onward
        return self._first_stage[onward]

    def hand_over(self, rows: np.ndarray, now_h: float) -> None:
        """Begin the next stage of these loads."""
        for stage, these in groups(self.store.loads["next_stage"][rows]):
            handler, site = self._stages[stage]
            loads = self.store.loads[rows[these]]
            loads["at"] = loads["to"]
            loads["to"] = loads["door"] if site == DOOR else site
            loads["next_stage"] += 1
            loads["stages_left"] -= 1
            self.give(handler, rows[these], loads, now_h + handler.handling_h)

    def give(self, handler: Handler, rows: np.ndarray, loads: np.ndarray, ready_h: float) -> None:
        """Write `loads` back to their rows, as having been moved, and pass them on."""
        loads["ready_h"], loads["moved"] = ready_h, True
        self.store.loads[rows] = loads
        handler.accept(rows.tolist(), [ready_h] * len(rows), loads["weight_kg"].tolist())
