"""One tour as a SimPy process."""

from collections.abc import Generator
from typing import Any, Protocol

import numpy as np
import simpy

from sim.events.clock import midnight_before
from sim.events.fleet import Fleet
from sim.events.journey import AT_END, BEFORE_HOME, HANDING_OVER, advance
from sim.events.records import STOP, Handler, Outcome, Tour
from sim.events.world import World

Steps = Generator[simpy.Event, Any, None]


class Base(Handler, Protocol):
    """The depot that a tour belongs to."""

    fleet: Fleet

    @property
    def backhaul(self) -> "Base | None": ...
    def stand_by(self, tour: Tour) -> simpy.Event: ...


def drive_tour(world: World, tour: Tour, depot: Base) -> Steps:
    env, backhaul, step = world.env, depot.backhaul, None
    while step != AT_END:
        step, until_h = _advance(world, tour, pause_before_home=bool(backhaul))
        yield env.timeout(max(until_h - env.now, 0))
        if step == HANDING_OVER:
            _pass_on(world, tour, depot)
        elif step == BEFORE_HOME and backhaul:
            loads, backhaul = (yield backhaul.stand_by(tour)), None
            if loads:
                _load_for_home(world, tour, loads)
    world.finish(tour)
    depot.fleet.release(tour)


def _advance(world: World, tour: Tour, pause_before_home: bool) -> tuple[int, float]:
    """Apart from the process, which would keep the store's outgrown arrays alive while it waits."""
    store, now_h = world.store, float(world.env.now)
    arrays = store.tour_rows, store.stops, store.rides, store.loads, store.vehicles
    step, until_h = advance(*arrays, world.conditions, tour.row, tour.vehicle_id, now_h, pause_before_home)
    return step, until_h


def _pass_on(world: World, tour: Tour, depot: Base) -> None:
    """Hand over what was just unloaded. Loads that have come home undelivered wait for another day."""
    store, now_h = world.store, world.env.now
    stop, rides = store.tour_rows["next_stop"][tour.row] - 1, store.rides_of(tour)
    rides = rides[rides["drop"] == stop]
    world.hand_over(rides["load"][rides["outcome"] == Outcome.HANDED_OVER], now_h)
    if (rows := rides["load"][rides["outcome"] == Outcome.RETURNED]).size:
        loads = store.loads[rows]
        loads["at"] = store.stops_of(tour)["site"][stop]
        world.give(depot, rows, loads, max(now_h, midnight_before(tour.start_h) + 24))


def _load_for_home(world: World, tour: Tour, loads: list[int]) -> None:
    """Add a stop for loading where the truck stands. The longer tour takes new rows in the store."""
    store = world.store
    stops, rides = store.stops_of(tour), store.rides_of(tour).copy()
    home = len(stops)
    rides["drop"][rides["drop"] == home - 1] = home
    added = store.new_rides(loads, home - 1, home, Outcome.ON_BOARD)
    load_kg = float(added["weight_kg"].sum())

    loading = np.zeros(1, STOP)
    loading["site"], loading["pickups"], loading["moved_kg"] = stops["site"][-2], len(loads), load_kg
    loading["arrive_h"] = loading["service_h"] = loading["done_h"] = np.nan
    stops = np.concatenate([stops[:-1], loading, stops[-1:]])
    stops["drops"][home] += len(loads)
    stops["moved_kg"][home] += load_kg
    tour.row = store.add_tour(store.tour_rows[tour.row].copy(), stops, np.concatenate([rides, added]))
    tour.peak_load_kg = max(tour.peak_load_kg, load_kg)
