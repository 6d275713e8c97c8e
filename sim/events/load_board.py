"""The spot market for hired tours: who offers one, who takes it, and what both sides learn of their
chances."""

from collections.abc import Callable
from math import isnan

import numpy as np

from agents import Carrier
from sim.events.planning import Planner
from sim.events.plans.matching import END, Board, best_load, join, post, relist
from sim.events.state.records import Tour
from sim.events.world import World

_NEAR_ZONES = 48
LOOK_EVERY_H = 2.0
_FIRST_CHANCE = 0.3  # of a match, with the weight of one try


class LoadBoard:
    def __init__(self, world: World, wage: list[float], otherwise: Callable[[Tour], None]) -> None:
        """A tour that no other truck takes in time goes to `otherwise`."""
        self._otherwise = otherwise
        self._world, self._wage, rules = world, wage, world.settings.return_loads
        km = world.sites.distances.skim_km.copy()
        np.fill_diagonal(km, -1)
        self._zones = len(km)
        near = np.ascontiguousarray(np.argsort(km, axis=1, kind="stable")[:, :_NEAR_ZONES])
        figures = world.settings.carriers.long_haul_km, rules.max_wait_h, rules.search_minutes / 60
        # Chances are of a local tour on offer, of a far one, and of a truck that waits; each by zone.
        chance = np.full(3 * self._zones, _FIRST_CHANCE)
        self._board = Board(np.full(2 * self._zones, END), chance, near, *map(float, figures))
        self._tried, self._matched = np.zeros((2, len(chance)))
        self._offers: dict[int, tuple[Tour, int]] = {}  # by row, with its list
        self._picky = world.owners.deciders.overridden("choose_return_load", Carrier).tolist()

    def begin_day(self, memory: float) -> None:
        """The tours' rows have moved overnight. Chances fade half as fast as the market's `memory`."""
        self._offers = {tour.row: (tour, which) for tour, which in self._offers.values()}
        relist(self._world.store.tours, np.array(list(self._offers), np.int64), self._board.first)
        self._board.chance[:] = (self._matched + _FIRST_CHANCE) / (self._tried + 1)
        for counts in (self._tried, self._matched):
            counts *= (1 + memory) / 2

    def offer(self, tour: Tour) -> bool:
        """Returns whether the tour is worth offering."""
        world, store = self._world, self._world.store
        until_h, which = world.fast[post](
            store.tours, store.stops, world.sites.zone, self._board, tour.row, float(world.env.now)
        )
        if which != END:
            self._offers[tour.row] = tour, which
            world.env.call_at(until_h, self._withdraw, tour)
        return bool(which != END)

    def seek(self, tour: Tour, planner: Planner) -> bool:
        """Give an empty truck the best load, or else send it home. Returns False if it is to wait."""
        world, store, now_h = self._world, self._world.store, float(self._world.env.now)
        row, gain, closer, overnight, worth_h, zone = world.fast[best_load](
            (store.tours, store.stops, store.vehicles),
            world.conditions.limits,
            planner.distances,
            planner.limits,
            planner.prices,
            self._board,
            (tour.row, tour.vehicle_id, tour.vehicle_type),
            self._wage[tour.owner],
            now_h,
        )
        taken = row != END and self._wants(tour.owner, row, gain)
        which, has_waited = 2 * self._zones + zone, not isnan(tour.waits_until_h)
        if not taken and worth_h:
            if not has_waited:
                tour.waits_until_h = now_h + min(self._board.chance[which] * worth_h, self._board.max_wait_h)
            if now_h + LOOK_EVERY_H <= tour.waits_until_h:
                return False
        if has_waited:
            self._note(which, taken)
        tour.waits_until_h, tour.seeks_loads = np.nan, taken
        if taken:
            self._take(tour, row, planner, closer, overnight)
        return True

    def _wants(self, owner: int, row: int, gain: float) -> bool:
        if not self._picky[owner]:
            return gain > 0
        load = {"gain": np.array([gain]), "load_kg": self._world.store.tours["peak_load_kg"][[row]]}
        return bool(self._world.owners.decide("choose_return_load", owner, load)[0])

    def _take(self, tour: Tour, row: int, planner: Planner, closer: float, overnight: bool) -> None:
        world, store = self._world, self._world.store
        (job, which), calls, loads = (
            self._offers.pop(row),
            store.tours["stops"].item,
            store.tours["rides"].item,
        )
        store.reserve(0, calls(tour.row) + calls(row), loads(tour.row) + loads(row))
        arrays, rows = (store.tours, store.stops, store.rides), (tour.row, row)
        stops, rides = world.fast[join](
            arrays, store.used[1:], planner.distances, planner.limits, rows, closer, overnight
        )
        store.used = store.used[0], stops, rides
        del world.planned[job]
        tour.planned_h += job.planned_h / 2
        tour.barred |= job.barred
        self._note(which, True)

    def _withdraw(self, tour: Tour) -> None:
        if tour in self._world.planned:
            self._note(self._offers.pop(tour.row)[1], False)
            tours = self._world.store.tours
            tours["offered_until_h"][tour.row], tour.latest_h = -np.inf, tours["latest_h"].item(tour.row)
            self._otherwise(tour)

    def _note(self, which: int, matched: bool) -> None:
        self._tried[which] += 1
        self._matched[which] += matched
