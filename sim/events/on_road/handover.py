"""Loads that leave a vehicle and travel on. Compiled."""

import numpy as np

from agents.state.compiling import allocating, cached, record_type
from sim.events.state.records import DOOR, Outcome
from sim.events.state.sorting import rising

STAGE = record_type([("handling_h", float), ("handler", np.int32), ("site", np.int32)])
Run = tuple[int, float, int]  # of loads that go to one handler: it, when they are ready, and the run's end


@cached
def pass_on(
    store: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray],
    stages: np.ndarray,
    row: int,
    now_h: float,
    again_h: float,
) -> tuple[np.ndarray, np.ndarray, list[Run]]:
    """Move on what a tour has just unloaded, and return the loads, their weights and their runs.

    Loads that are handed over begin their next stage. Those that came home undelivered go back to their
    depot, and are ready `again_h`.
    """
    tours, stops, all_rides, loads = store
    tour = tours[row]
    rides, stop = all_rides[tour.first_ride : tour.first_ride + tour.rides], tour.next_stop - 1
    unloaded, way = _unloaded(rides, loads, stop, len(stages))
    rows, weight_kg, runs = np.empty(len(way), np.intc), np.empty(len(way)), [(0, 0.0, 0)]
    last_way = -1.0
    for place, k in enumerate(rising(way)):
        ride = rides[unloaded[k]]
        load, handler = loads[ride.load], ride.handler
        if ride.outcome == Outcome.RETURNED.value:
            load.at, load.ready_h = stops[tour.first_stop + stop].site, again_h
        else:
            stage = stages[load.next_stage]
            load.at, load.to = load.to, load.door if stage.site == DOOR else stage.site
            load.next_stage, load.stages_left = load.next_stage + 1, load.stages_left - 1
            load.ready_h, handler = now_h + stage.handling_h, stage.handler
        load.moved, rows[place], weight_kg[place] = True, ride.load, load.weight_kg
        if place and way[k] != last_way:
            runs.append(runs[-1])
        runs[-1], last_way = (int(handler), load.ready_h, place + 1), way[k]
    return rows, weight_kg, runs


@allocating
def _unloaded(rides: np.ndarray, loads: np.ndarray, stop: int, stages: int) -> tuple[np.ndarray, np.ndarray]:
    """The rides that travel on from this stop, and a number for each one's way."""
    unloaded, way, count = np.empty(len(rides), np.int64), np.empty(len(rides)), 0
    for k in range(len(rides)):
        ride, returned = rides[k], rides[k].outcome == Outcome.RETURNED.value
        if ride.drop == stop and (returned or ride.outcome == Outcome.HANDED_OVER.value):
            unloaded[count] = k
            way[count] = stages + ride.handler if returned else loads[ride.load].next_stage
            count += 1
    return unloaded[:count], way[:count]
