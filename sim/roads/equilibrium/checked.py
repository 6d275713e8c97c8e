"""The public entry to the equilibrium: check what the caller gave, then solve."""

import warnings
from collections.abc import Hashable, Iterable
from numbers import Integral, Real

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from scenarios.errors import InputError, Problems
from sim.roads.equilibrium.bushes import Demand, cheapest_costs
from sim.roads.equilibrium.solver import by_origin, solve
from sim.roads.equilibrium.traffic import Traffic, empty_roads
from sim.roads.shortest import Floats, Graph, Indices, make_graph

_ENDS = ("from_node_id", "to_node_id")
_CURVE = ("free_time_min", "capacity", "alpha", "beta")
_PAIR = ("origin", "destination")


def assign(
    links: pd.DataFrame,
    trips: pd.DataFrame,
    *,
    centroids: Iterable[Hashable] = (),
    gap: float = 1e-4,
    fixed_cost_min: ArrayLike = 0.0,
    preload: ArrayLike = 0.0,
    max_iterations: int = 500,
) -> pd.DataFrame:
    """Spread trips over a network so that none could take a cheaper path.

    A link's time is free time × (1 + alpha × ((preload + flow) / capacity)^beta). The same input always gives
    the same flows. Memory is about 13 bytes for each origin and node.

    Args:
        links: `from_node_id, to_node_id, free_time_min, capacity, alpha, beta`, one row a direction. Node ids
            are numbers or text. Capacity is for the period of the trips, and is not read where alpha is 0.
        trips: `origin, destination, trips`, by node id. Rows of one pair add up. Trips that start where they
            end use no link.
        centroids: Nodes at which a path may start or end, but which it may not pass through.
        gap: Stop when the cheapest paths would save no more than this share of all trips' cost.
        fixed_cost_min: By link, a cost that counts in the choice of path but is no time, such as a toll.
        preload: By link, other traffic that takes up capacity and keeps its paths.
        max_iterations: Stop here, with a warning, if the gap is still wider.

    Returns:
        `flow` (without the preload) and `time_min` (without the fixed cost), with the index of `links`.
        `attrs` holds the `gap` reached and the `iterations` taken.

    Raises:
        ValueError: The input is malformed, or some trips have no path.
    """
    _check_form(links, trips, gap, max_iterations)
    problems = Problems()
    free_min, alpha, beta = (
        _amounts(f"links.{name}", links[name], links.index, problems)
        for name in ("free_time_min", "alpha", "beta")
    )
    capacity = _capacities(links, free_min * alpha * beta > 0, problems)
    fixed_min = _amounts("fixed_cost_min", fixed_cost_min, links.index, problems)
    other_flow = _amounts("preload", preload, links.index, problems)
    count = _amounts("trips.trips", trips["trips"], trips.index, problems)
    graph, nodes = _graph(links, centroids, problems)
    moving = (count > 0) & (trips["origin"].to_numpy() != trips["destination"].to_numpy())
    origin, destination = (_nodes(f"trips.{end}", trips[end][moving], nodes, problems) for end in _PAIR)
    problems.raise_if_any()

    traffic = empty_roads(free_min + fixed_min, free_min * alpha, capacity, beta, other_flow)
    _check_range(traffic, count.sum(), links.index)
    demand = by_origin(origin, destination, count[moving])
    _check_paths(graph, traffic.cost, demand, nodes)
    reached = solve(graph, traffic, demand, gap, max_iterations)
    if reached.gap > gap:
        message = f"the gap is {reached.gap:.2g}, not {gap:g}, after max_iterations = {max_iterations}"
        warnings.warn(message, RuntimeWarning, stacklevel=2)
    time_min = free_min * (1 + alpha * ((other_flow + traffic.flow) / capacity) ** beta)
    result = pd.DataFrame({"flow": traffic.flow, "time_min": time_min}, index=links.index)
    result.attrs.update(reached._asdict())
    return result


def _check_form(links: pd.DataFrame, trips: pd.DataFrame, gap: float, max_iterations: int) -> None:
    problems = Problems()
    for name, table, columns in ("links", links, _ENDS + _CURVE), ("trips", trips, (*_PAIR, "trips")):
        if not isinstance(table, pd.DataFrame):
            problems.append(f"{name} must be a DataFrame of {', '.join(columns)}, got {type(table).__name__}")
        elif wrong := [column for column in columns if list(table.columns).count(column) != 1]:
            problems.append(
                f"{name} needs one column each of {', '.join(wrong)}; it has {list(table.columns)}"
            )
    if not (isinstance(gap, Real) and 0 < float(gap) < 1):
        problems.append(f"gap must be above 0 and below 1, got {gap!r}")
    if not (isinstance(max_iterations, Integral) and max_iterations >= 1):
        problems.append(f"max_iterations must be a whole number from 1, got {max_iterations!r}")
    problems.raise_if_any()


def _floats(values: pd.Series) -> Floats:
    return np.array(pd.to_numeric(values, errors="coerce").to_numpy(float, na_value=np.nan))


def _first_of(values: pd.Series) -> str:
    others = f" and {len(values) - 1:,} more" if len(values) > 1 else ""
    return f"{values.iloc[:1].tolist()[0]!r} in row {values.index[0]}{others}"


def _amounts(name: str, given: ArrayLike, rows: pd.Index, problems: Problems) -> Floats:
    """One number a row, from a column, an array or a single number."""
    if np.shape(given) not in ((), (len(rows),)):
        problems.append(
            f"{name} must be one number or one for each of {len(rows):,} links, got {np.shape(given)}"
        )
        return np.zeros(len(rows))
    values = pd.Series(np.broadcast_to(given, len(rows)), index=rows)
    numbers = _floats(values)
    if (bad := ~(np.isfinite(numbers) & (numbers >= 0))).any():
        problems.append(f"{name} must be a finite number, 0 or more, got {_first_of(values[bad])}")
    return np.where(bad, 0.0, numbers)


def _capacities(links: pd.DataFrame, congestible: np.ndarray, problems: Problems) -> Floats:
    capacity = np.where(congestible, _floats(links["capacity"]), np.inf)
    if (bad := ~(capacity > 0)).any():
        problems.append(
            f"links.capacity must be above 0, got {_first_of(links['capacity'][bad])}; "
            "leave out a closed link, and give alpha = 0 to one that never congests"
        )
    return capacity


def _graph(links: pd.DataFrame, centroids: Iterable[Hashable], problems: Problems) -> tuple[Graph, pd.Index]:
    for end in _ENDS:
        if (empty := links[end].isna()).any():
            problems.append(f"links.{end} must name a node, got {_first_of(links[end][empty])}")
    ends, nodes = pd.factorize(pd.concat([links[end] for end in _ENDS]))
    named = list(centroids)
    places = nodes.get_indexer(named)
    if named and len(nodes) and (places < 0).all():  # a few may lack links, but none at all is a slip
        problems.append(
            f"no centroid is a node: they are like {named[0]!r}, and nodes like {nodes.tolist()[0]!r}"
        )
    return make_graph(ends[: len(links)], ends[len(links) :], len(nodes), places[places >= 0]), nodes


def _nodes(name: str, ids: pd.Series, nodes: pd.Index, problems: Problems) -> Indices:
    places = nodes.get_indexer(ids)
    if (places < 0).any():
        like = f" (such as {nodes[:1].tolist()[0]!r})" if len(nodes) else ""
        problems.append(f"{name} must be a node of links{like}, got {_first_of(ids[places < 0])}")
    return np.asarray(places, np.int32)


def _check_range(traffic: Traffic, all_trips: float, rows: pd.Index) -> None:
    """The compiled code relies on costs that stay finite, even if every trip took one link."""
    with np.errstate(over="ignore", invalid="ignore"):
        ratio = (traffic.preload + all_trips) / traffic.capacity
        worst = (traffic.base + traffic.delay * ratio**traffic.beta) * (1 + all_trips) * len(rows)
    if (bad := ~np.isfinite(worst)).any():
        row = bad.argmax()
        raise InputError(
            f"the time of links row {rows[row]} could overflow; check its free time, its capacity "
            f"({traffic.capacity[row]:g}) and its beta ({traffic.beta[row]:g})"
        )


def _check_paths(graph: Graph, cost: Floats, demand: list[Demand], nodes: pd.Index) -> None:
    pairs = 0
    lost = 0.0
    examples = []
    for group in demand:
        cut = np.flatnonzero(np.isinf(cheapest_costs(graph, cost, group)))
        pairs = pairs + len(cut)
        lost = lost + group.trips[cut].sum()
        origin = np.repeat(group.origin, np.diff(group.start))
        examples += [f"{nodes[origin[pair]]} to {nodes[group.destination[pair]]}" for pair in cut[:3]]
    if pairs:
        raise InputError(
            f"no path leads from {', from '.join(examples[:3])}{', ...' if pairs > 3 else ''} "
            f"({lost:,.6g} trips in {pairs:,} of the rows); "
            "links are one-way, and no path passes through a centroid"
        )
