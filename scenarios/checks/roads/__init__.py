"""A scenario's roads: whether they are used, and what its policies ask of them."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, connected_components

from scenarios.errors import InputError, Problems, suggest
from scenarios.examples import EXAMPLE_PLACE, EXAMPLE_ROADS
from scenarios.policies.in_force import days_of_change, rules_of_day
from scenarios.policies.roads import NewRoad, OnLinks, RoadClosure, closed_links, sizes_of, types_in_use
from scenarios.policies.rules import Rules
from scenarios.region.account import some
from scenarios.region.counts import LINK_ID, Counts, read_counts
from scenarios.region.roads.limits import VehicleSize
from scenarios.region.roads.network import Network
from scenarios.region.roads.paths import Paths
from scenarios.region.roads.reading import read_roads
from scenarios.region.skims.reading import Skims
from scenarios.region.zones.reading import Zones
from scenarios.settings import Settings
from scenarios.settings.layers import Layers


def roads_of(
    settings: Settings, files: Mapping[str, Path], zones: Zones
) -> tuple[Network, Zones, Skims] | None:
    """None without roads. The example's own give way in a scenario that has made the region another."""
    if settings.roads is None or (path := files.get("roads.file")) is None:
        return None
    given = {
        "skims.file": settings.skims.file,
        "skims.time_file": settings.skims.time_file,
        "bridges": settings.bridges,
    }
    try:
        if rivals := [key for key, value in given.items() if value]:
            raise InputError(f"roads: with a network, {rivals[0]} would not be used; remove one of the two")
        if unknown := [name for name in settings.roads.gross_t if name not in settings.vehicles]:
            fix = suggest(unknown[0], settings.vehicles)
            raise InputError(f"roads.gross_t: there is no vehicle type '{unknown[0]}': {fix}")
        counted_by = settings.counts.by if settings.counts else LINK_ID
        return read_roads(settings.roads, files, zones, settings.skims, counted_by)
    except InputError:
        if _is_the_examples(path) and (rivals or not _at_the_example(zones)):
            return None
        raise


def counts_of(
    settings: Settings, files: Mapping[str, Path], network: Network | None, layers: Layers, problems: Problems
) -> Counts | None:
    if (spec := settings.counts) is None or "counts.file" not in files:
        return None
    with problems.catching(f"{layers.origin('counts.file').label}: counts"):
        if settings.roads is None or not settings.roads.file:
            raise InputError('they need a network; add [roads], or set counts.file = ""')
        for name, listed in spec.classes.items():
            if unknown := [kind for kind in listed if kind not in settings.vehicles]:
                fix = suggest(unknown[0], settings.vehicles)
                raise InputError(f"classes.{name}: there is no vehicle type '{unknown[0]}': {fix}")
        return None if network is None else read_counts(spec, files["counts.file"], network)
    return None


def _at_the_example(zones: Zones) -> bool:
    centre = zones.projection
    return centre is not None and np.allclose([centre.lat, centre.lon], EXAMPLE_PLACE, atol=2)


def _is_the_examples(folder: Path) -> bool:
    with suppress(OSError):
        return EXAMPLE_ROADS.encode() in (folder / "config.csv").read_bytes()
    return False


def with_new_roads(
    network: Network, settings: Settings, zones: Zones, skims: Skims, layers: Layers, problems: Problems
) -> Network:
    """The network with the roads that policies build. Faults of any road policy go to `problems`."""

    def where(key: str) -> str:
        return f"{layers.origin(key).label}: {key}"

    for name, policy in settings.policies.items():
        with problems.catching(where(f"policies.{name}")):
            network = policy.planned(name, network, zones, skims) if isinstance(policy, NewRoad) else network
    for name, policy in settings.policies.items():
        with problems.catching(where(f"policies.{name}")):
            if isinstance(policy, OnLinks):
                policy.chosen(network, Rules(settings, zones, 1).area_of(policy))
    for day in () if problems else days_of_change(settings):
        rules = rules_of_day(settings, zones, day)
        closing = [closure for _, closure in rules.enacted(RoadClosure)]
        names = [name for name, policy in settings.policies.items() if policy in closing]
        if closing:
            with problems.catching(where(f"policies.{names[0]}" if names else "policies")):
                _refuse_cutting_off(network, rules, zones, skims)
    return network


def weight_cautions(network: Network | None, settings: Settings, zones: Zones, skims: Skims) -> list[str]:
    """Name the zones that the largest truck in use cannot reach without breaking a limit."""
    if network is None:
        return []
    sizes = sizes_of(settings)
    largest = VehicleSize(*np.max([sizes[k] for k in types_in_use(settings)], axis=0))
    barred = network.barred(largest, passing_through=False) | (network["opens_with"] != "")
    if not barred.any() or not (lost := _cut_off(network, barred, zones, skims)):
        return []
    return [
        f"a truck of {largest.gross_t:.3g} t, {largest.height_m:.3g} m high and {largest.width_m:.3g} m "
        f"wide, has no way to or from {len(lost):,} zone(s) but over barred links, and takes as little of "
        f"them as it can: {some(lost)}"
    ]


def _refuse_cutting_off(network: Network, rules: Rules, zones: Zones, skims: Skims) -> None:
    by_truck = closed_links(network, rules)[1].reshape(-1, len(network))
    for closed in {row.tobytes(): row for row in by_truck}.values():
        if lost := _cut_off(network, closed, zones, skims):
            raise InputError(
                f"on day {max(rules.day, 1)} the closures leave no way to or from the zone(s) {some(lost)}; "
                "leave a road open"
            )


def _cut_off(network: Network, closed: np.ndarray, zones: Zones, skims: Skims) -> list[str]:
    """The zones that lose the most roads to others, if any do."""
    if _one_piece(network, closed):
        return []
    km = network["km"]
    lost = np.isinf(Paths(network, np.where(closed, np.inf, km)).sums(km, km)[:, :, 0])
    lost &= np.isfinite(skims.distance_km)
    pairs = lost.sum(axis=0) + lost.sum(axis=1)
    return [zones.ids[k] for k in np.flatnonzero(pairs > pairs.max() / 2)]


def _one_piece(network: Network, closed: np.ndarray) -> bool:
    """A quick proof that no zone is cut off: each has a way to one node, and a way from it."""
    tail = network["tail"][~closed]
    head = network["head"][~closed]
    size = len(network.nodes)
    inner = ~np.isin(tail, network.centroids) & ~np.isin(head, network.centroids)
    graph = csr_array((np.ones(inner.sum()), (tail[inner], head[inner])), shape=(size, size))
    piece = connected_components(graph, connection="strong")[1]
    hub = (piece == np.bincount(piece).argmax()).argmax()
    if hub in network.centroids:
        return False
    beyond, before = (breadth_first_order(way, hub)[0] for way in (graph, graph.T))
    served = np.intersect1d(head[np.isin(tail, beyond)], tail[np.isin(head, before)])
    return bool(np.isin(network.centroids, served).all())
