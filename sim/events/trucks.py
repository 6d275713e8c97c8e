"""A planned tour's life: onto the load board or to its owner's fleet, along the road, and home."""

from collections.abc import Callable
from functools import partial
from typing import Protocol, cast

import numpy as np

from sim.events.fleet import Fleet
from sim.events.load_board import LOOK_EVERY_H, LoadBoard
from sim.events.on_road.journey import AT_END, BEFORE_HOME, HANDING_OVER, advance
from sim.events.planning import Planner
from sim.events.state.records import STOP, Loads, Outcome, Tour
from sim.events.world import World


class Base(Protocol):
    """The depot that planned a tour."""

    planner: Planner
    backhaul: int  # the depot whose loads its trucks bring home, or -1

    def take_back(self, tour: Tour) -> None: ...
    def stand_by(self, room_kg: float, then: Callable[[Loads], None]) -> None: ...


class Trucks:
    def __init__(self, world: World, wage: list[float]) -> None:
        self._world, self.wage, self.board = world, wage, LoadBoard(world, wage, self._ask_fleet)
        self._depots = cast(list[Base], world.handlers)  # only depots plan tours
        self._fleets: dict[int, Fleet] = {}
        self._outcomes = self._start, self._cancel

    def send(self, tour: Tour) -> None:
        self._world.planned[tour] = None
        if tour.earliest_h > self._world.env.now:
            self._world.env.call_at(tour.earliest_h, self._find_truck, tour)
        else:
            self._find_truck(tour)

    def _find_truck(self, tour: Tour) -> None:
        if not (self._depots[tour.handler].planner.kind.spot_market and self.board.offer(tour)):
            self._ask_fleet(tour)

    def _ask_fleet(self, tour: Tour) -> None:
        planner = self._depots[tour.handler].planner
        if (fleet := self._fleets.get(tour.owner)) is None:
            fleet = self._fleets[tour.owner] = Fleet(
                self._world, tour.owner, planner.kind.use, *self._outcomes
            )
        fleet.request(tour, planner.most_wait_h)

    def _start(self, tour: Tour) -> None:
        depot = self._depots[tour.handler]
        self._world.begin(tour)
        tour.capacity_kg = self._world.capacity_kg[tour.vehicle_type]
        tour.seeks_loads = depot.planner.kind.spot_market or depot.backhaul >= 0
        self._drive(tour)

    def _cancel(self, tour: Tour) -> None:
        del self._world.planned[tour]
        self._depots[tour.handler].take_back(tour)

    def _drive(self, tour: Tour) -> None:
        """As far as the tour can go without meeting anyone."""
        world, store, now_h = self._world, self._world.store, float(self._world.env.now)
        arrays = store.tours, store.stops, store.rides, store.loads, store.vehicles
        tour.step, until_h = world.fast[advance](
            *arrays, world.conditions, tour.row, tour.vehicle_id, now_h, tour.seeks_loads
        )
        world.env.call_at(until_h, self._arrive, tour)

    def _arrive(self, tour: Tour) -> None:
        if tour.step == AT_END:
            self._world.finish(tour)
            self._fleets[tour.owner].release(tour)
        elif tour.step == BEFORE_HOME:
            self._before_home(tour)
        else:
            if tour.step == HANDING_OVER:
                self._world.hand_over(tour, float(self._world.env.now))
            self._drive(tour)

    def _before_home(self, tour: Tour) -> None:
        depot, env = self._depots[tour.handler], self._world.env
        if depot.backhaul >= 0:
            room_kg = tour.capacity_kg / self._world.store.tours["crowd"][tour.row]
            self._depots[depot.backhaul].stand_by(room_kg, partial(self._load_for_home, tour, depot.backhaul))
        elif self.board.seek(tour, depot.planner):
            self._drive(tour)
        else:
            env.call_at(env.now + LOOK_EVERY_H, self._before_home, tour)

    def _load_for_home(self, tour: Tour, handler: int, loads: Loads) -> None:
        """Add a stop for loading where the truck stands. The longer tour takes new rows in the store."""
        store, tour.seeks_loads = self._world.store, False
        if loads:
            stops, rides, head = store.stops_of(tour), store.rides_of(tour), store.tours[tour.row].copy()
            home = len(stops)
            added = store.new_rides(loads, handler, home - 1, home, Outcome.ON_BOARD)
            load_kg = float(added["weight_kg"].sum())

            loading = np.zeros(1, STOP)
            loading["site"], loading["stop_h"] = stops["site"][-2], stops["stop_h"][-1]
            loading["pickups"], loading["moved_kg"] = len(loads), load_kg
            loading["arrive_h"] = loading["service_h"] = loading["done_h"] = np.nan
            stops = np.concatenate([stops[:-1], loading, stops[-1:]])
            stops["drops"][home] += len(loads)
            stops["moved_kg"][home] += load_kg
            head["peak_load_kg"] = max(head["peak_load_kg"], load_kg * head["crowd"])
            tour.row = store.add_tour(head, stops, np.concatenate([rides, added]))
        self._drive(tour)
