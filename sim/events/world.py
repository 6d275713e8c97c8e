"""What every depot, fleet and tour shares."""

import heapq
from itertools import count

import simpy

from agents.sites import Sites
from scenarios.settings import Settings
from sim.events.clock import Traffic
from sim.events.records import Tour


class World:
    def __init__(self, settings: Settings, sites: Sites) -> None:
        self.settings, self.sites = settings, sites
        self.env = simpy.Environment()
        self.traffic = Traffic(settings.calendar)
        self.capacity_kg = [vehicle.capacity_kg for vehicle in settings.vehicles.values()]
        self.handling_h_per_kg = settings.docks.minutes_per_t / 60 / 1000
        self.vehicle_ids = count(1)
        # Dicts serve as ordered sets: the order of a set of objects would differ from run to run.
        self.planned: dict[Tour, None] = {}
        self.under_way: dict[Tour, None] = {}
        self.finished: list[Tour] = []
        self._tour_ids = count(1)
        self._bays_free_h: dict[int, list[float]] = {}

    def begin(self, tour: Tour) -> None:
        tour.id, tour.start_h = next(self._tour_ids), self.env.now
        self.planned.pop(tour, None)
        self.under_way[tour] = None

    def finish(self, tour: Tour) -> None:
        tour.end_h = self.env.now
        del self.under_way[tour]
        self.finished.append(tour)

    def book_dock(self, site: int, now_h: float, hours: float) -> float:
        """Take the first bay to come free, and return when that is.

        Trucks are served in order of arrival and know how long they will stay, so booking on arrival gives
        the same times as a SimPy resource, for one event in place of four.
        """
        bays = self._bays_free_h.get(site)
        if bays is None:
            bays = self._bays_free_h[site] = [0.0] * int(self.sites.bays[site])
        start_h = max(now_h, bays[0])
        heapq.heapreplace(bays, start_h + hours)
        return start_h
