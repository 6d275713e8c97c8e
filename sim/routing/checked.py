"""The public entry to the router: check what the caller gave, then solve."""

import math
from importlib.util import find_spec
from itertools import pairwise
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from sim.routing.choice import solver_for
from sim.routing.plan import Floats

MOST_EFFORT = 100_000


def route(
    distance: ArrayLike,
    demand: ArrayLike,
    capacity: float,
    *,
    duration: ArrayLike | None = None,
    service: ArrayLike | None = None,
    windows: ArrayLike | None = None,
    start: float = 0.0,
    max_duration: float = math.inf,
    router: str = "builtin",
    effort: int = 1,
) -> list[list[int]]:
    """Find short tours that visit every stop once, with as many identical vehicles as that takes.

    The same input always gives the same tours. Units are the caller's, and nothing is rounded.

    Args:
        distance: Square matrix with the depot at index 0. It may be asymmetric: row 0 is read on
            leaving the depot and column 0 on returning. The diagonal is not used.
        demand: One entry a node, of which the depot's is not used, or one entry a stop.
        capacity: The most that one tour carries.
        duration: Travel times, shaped like `distance`, which is also the default.
        service: Time spent at each stop, laid out like `demand`. Zero by default.
        windows: One row a node: earliest and latest start of service. Row 0 is the depot's, of
            which only the latest time is used, as the latest return.
        start: When every tour leaves. A vehicle that comes early to a stop waits there.
        max_duration: Every tour is back by `start + max_duration`, waiting included.
        router: "builtin", or "pyvrp" to have PyVRP improve the built-in router's tours.
        effort: From 1 to 100,000. More gives shorter tours, and time grows in proportion.

    Returns:
        Tours as lists of stop indices, without the depot. No stops give no tours.

    Raises:
        ValueError: The input is malformed, a demand is above the capacity, or a stop cannot be
            served in time even by a tour of its own.
    """
    distance = _matrix("distance", distance)
    duration = distance if duration is None else _matrix("duration", duration)
    if duration.shape != distance.shape:
        raise ValueError(f"duration must have the shape of distance, {distance.shape}, got {duration.shape}")
    size = len(distance)
    demand = _per_node("demand", demand, size)
    service = np.zeros(size) if service is None else _per_node("service", service, size)
    opens, closes = _windows(windows, size)
    capacity = _limit("capacity", capacity)
    max_duration = _limit("max_duration", max_duration)
    start = _number("start", start)
    if not math.isfinite(start):
        raise ValueError(f"start must be finite, got {start}")

    heaviest = int(demand.argmax())
    if demand[heaviest] > capacity:
        raise ValueError(
            f"stop {heaviest} has a demand of {demand[heaviest]}, above the capacity of {capacity}"
        )
    _check_reachable(duration, service, opens, closes, start, max_duration)
    _check_search(router, effort)

    solve = solver_for(router, int(effort))
    order, bounds = solve(distance, duration, demand, service, opens, closes, capacity, start, max_duration)
    stops = order.tolist()
    return [stops[begin:end] for begin, end in pairwise(bounds.tolist())]


def _check_search(router: str, effort: int) -> None:
    if router not in ("builtin", "pyvrp"):
        raise ValueError(f'router must be "builtin" or "pyvrp", got {router!r}')
    if router == "pyvrp" and find_spec("pyvrp") is None:
        raise ValueError('router = "pyvrp" needs PyVRP; install freightsim with its extra, [pyvrp]')
    if isinstance(effort, bool) or not isinstance(effort, Integral) or not 1 <= effort <= MOST_EFFORT:
        raise ValueError(f"effort must be a whole number from 1 to {MOST_EFFORT:,}, got {effort!r}")


def _floats(name: str, values: ArrayLike) -> Floats:
    """Convert to the one array type that the solver is compiled for."""
    try:
        return np.require(values, np.float64, ["C", "ALIGNED", "WRITEABLE", "ENSUREARRAY"])
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"{name} must be a regular array of numbers: {error}") from None


def _refuse(name: str, values: Floats, bad: np.ndarray, complaint: str) -> None:
    if bad.any():
        index = np.argwhere(bad)[0].tolist()
        raise ValueError(f"{name}{index} = {values[tuple(index)].tolist()} {complaint}")


def _check_amounts(name: str, values: Floats) -> None:
    if values.size and not (values.min() >= 0 and values.max() < math.inf):
        _refuse(name, values, ~np.isfinite(values) | (values < 0), "must be finite and not negative")


def _matrix(name: str, values: ArrayLike) -> Floats:
    matrix = _floats(name, values)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.size:
        raise ValueError(
            f"{name} must be a square matrix with the depot at index 0, got shape {matrix.shape}"
        )
    _check_amounts(name, matrix)
    return matrix


def _per_node(name: str, values: ArrayLike, size: int) -> Floats:
    """Give one entry a node, with zero for the depot."""
    given = _floats(name, values)
    if given.shape not in ((size,), (size - 1,)):
        raise ValueError(
            f"{name} must have {size} entries, or {size - 1} without the depot, got shape {given.shape}"
        )
    _check_amounts(name, given)
    return np.concatenate(([0.0], given[1:] if len(given) == size else given))


def _windows(windows: ArrayLike | None, size: int) -> tuple[Floats, Floats]:
    if windows is None:
        return np.full(size, -math.inf), np.full(size, math.inf)
    given = _floats("windows", windows)
    if given.shape != (size, 2):
        raise ValueError(f"windows must have shape {(size, 2)}, the depot's row first, got {given.shape}")
    opens, closes = given.T.copy()
    bad = ~(opens <= closes) | (opens == math.inf)
    _refuse("windows", given, bad, "is not an earliest time followed by a latest time")
    return opens, closes


def _number(name: str, value: float) -> float:
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        raise ValueError(f"{name} must be a number, got {value!r}") from None


def _limit(name: str, value: float) -> float:
    limit = _number(name, value)
    if not limit >= 0:
        raise ValueError(f"{name} must be zero or more, got {value}")
    return limit


def _check_reachable(
    duration: Floats, service: Floats, opens: Floats, closes: Floats, start: float, max_duration: float
) -> None:
    begins = np.maximum(start + duration[0], opens)
    back = begins + service + duration[:, 0]
    deadline = min(closes[0], start + max_duration)
    late = ((begins > closes) | (back > deadline))[1:]
    if not late.any():
        return
    stop = int(late.argmax()) + 1
    if begins[stop] > closes[stop]:
        reason = f"is reached at {begins[stop]}, after its window closes at {closes[stop]}"
    else:
        reason = f"brings the vehicle back at {back[stop]}, after the latest return at {deadline}"
    raise ValueError(f"stop {stop} is infeasible: even alone it {reason}")
