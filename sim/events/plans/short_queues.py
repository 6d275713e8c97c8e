"""Plan a short queue from its loads to its tours in one compiled call.

Four in five queues hold five loads or fewer. For them, going back to Python between the steps of planning
would take longer than the steps do. The steps are those of `Planner.plan`, and give the same tours.
"""

import numpy as np

from calibration.compiling import allocating, cached_in_place
from sim.events.plans.layout import Queue, TourTerms, close_up, lay_out
from sim.events.plans.routes import Routes, route_terms, routing_problem
from sim.events.plans.visits import Dispatch, Wave, make_waves
from sim.events.state.records import Loads, Rows
from sim.routing.solver import solve

NO_ROOM = -1
MOST_STOPS_A_LOAD = 4  # on a tour of its own: home, its two ends, and home again


@cached_in_place
def plan_short_queue(
    rows: Rows, waiting: Loads, dispatch: Dispatch, today: TourTerms
) -> tuple[int, int, int]:
    """Add the tours that are to leave to the store, and move the other loads to the front of `waiting`.

    Returns the first and the end of the tours' rows, and the number of loads that are left. If the store may
    not have the room, nothing is done, and that number is `NO_ROOM`.

    If Python called `_plan` itself, it would set up a count of references for each of the forty arrays in
    these arguments. That would take as long as the planning.
    """
    used = rows.used[0]
    first_row = used.tours
    loads = len(waiting)
    lacks_stops = used.stops + MOST_STOPS_A_LOAD * loads > len(rows.stops)
    if lacks_stops or used.tours + loads > len(rows.tours) or used.rides + loads > len(rows.rides):
        return first_row, first_row, NO_ROOM
    _plan(rows, waiting, dispatch, today)
    return first_row, used.tours, close_up(waiting)


@allocating
def _plan(rows: Rows, waiting: Loads, dispatch: Dispatch, today: TourTerms) -> None:
    distances = today.distances
    limits = today.limits
    visits, following, source, waves = make_waves(
        rows.loads, waiting, distances, today.hours, limits, dispatch
    )
    queue = Queue(waiting, following)
    for plain_wave in waves:
        wave = Wave(*plain_wave)
        these = visits[wave.first : wave.end]
        if len(these) == 1:
            routes = Routes(these, np.arange(1, 2), np.arange(2))
        else:
            terms = route_terms(source, wave, dispatch)
            problem = routing_problem(these, distances, limits, terms)
            order, bounds = solve(*problem, terms.capacity_kg, terms.leave_h, terms.limit_h)
            routes = Routes(these, order, bounds)
        lay_out(rows, queue, routes, wave, dispatch, today)
