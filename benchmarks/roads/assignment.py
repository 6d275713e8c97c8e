"""Time `sim.roads.assign` to a gap of 1e-5, beside AequilibraE's bi-conjugate Frank-Wolfe, one thread each.

Usage: python benchmarks/roads/assignment.py DATA [--peer PYTHON] [--networks NAME ...]

PYTHON belongs to an environment of its own that has `aequilibrae`, which is no dependency of freightsim.
Our time covers the whole call. The peer's covers its iterations, and not the building of its graph.
"""

import argparse
import json
import os
import subprocess
import sys
import time
from importlib import import_module
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import tntp

GAP = 1e-5
PEER_NETWORKS = ("Chicago-Sketch", "Berlin-Center")
_LEAST_MIN = 1e-9  # the peer refuses a free time of 0


def ours(problem: tntp.Problem) -> dict[str, Any]:
    assign = import_module("sim.roads").assign
    links = problem.links
    options = {"centroids": problem.centroids, "gap": GAP, "fixed_cost_min": links.fixed_cost_min}
    assign(links, problem.trips.head(50), **options)  # compiles, or loads the compiled code
    begun = time.process_time()
    result = assign(links, problem.trips, **options)
    return {"cpu_s": time.process_time() - begun, "objective": problem.objective(result.flow), **result.attrs}


def peer(problem: tntp.Problem) -> dict[str, Any]:
    paths = import_module("aequilibrae.paths")
    zones = np.arange(1, problem.zones + 1)
    ids = np.arange(1, len(problem.links) + 1)
    graph = paths.Graph()
    graph.network = problem.links.rename(columns={"from_node_id": "a_node", "to_node_id": "b_node"}).assign(
        link_id=ids, direction=1, free_time_min=problem.links.free_time_min.clip(lower=_LEAST_MIN)
    )
    graph.prepare_graph(zones)
    graph.set_graph("free_time_min")
    graph.set_blocked_centroid_flows(bool(problem.centroids))

    matrix = import_module("aequilibrae.matrix").AequilibraeMatrix()
    matrix.create_empty(zones=len(zones), matrix_names=["trips"], memory_only=True)
    matrix.index[:] = zones
    matrix.matrices[:] = 0
    matrix.matrices[problem.trips.origin - 1, problem.trips.destination - 1, 0] = problem.trips.trips
    matrix.computational_view(["trips"])
    cars = paths.TrafficClass("cars", graph, matrix)
    if problem.links.fixed_cost_min.any():
        cars.set_fixed_cost("fixed_cost_min")
        cars.set_vot(1.0)

    assignment = paths.TrafficAssignment()
    assignment.set_classes([cars])
    assignment.set_vdf("BPR")
    assignment.set_vdf_parameters({"alpha": "alpha", "beta": "beta"})
    assignment.set_capacity_field("capacity")
    assignment.set_time_field("free_time_min")
    assignment.set_algorithm("bfw")
    assignment.set_cores(1)
    assignment.max_iter = 2000
    assignment.rgap_target = GAP
    begun = time.process_time()
    assignment.execute()
    cpu_s = time.process_time() - begun
    report = assignment.report()
    flow = assignment.results()["trips_tot"].reindex(ids).fillna(0).to_numpy()
    return {
        "cpu_s": cpu_s,
        "objective": problem.objective(flow),
        "gap": float(report.rgap.iloc[-1]),
        "iterations": len(report),
        "solver": f"AequilibraE {version('aequilibrae')}",
    }


def peer_in_its_environment(python: str, folder: Path) -> dict[str, Any]:
    quiet = os.environ | {"AEQ_SHOW_PROGRESS": "FALSE", "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    command = [python, __file__, "--as-peer", str(folder)]
    printed = subprocess.run(command, env=quiet, stdout=subprocess.PIPE, check=True).stdout
    return dict(json.loads(printed.splitlines()[-1]))


def print_row(network: str, found: dict[str, Any], our_cpu_s: float) -> None:
    print(
        f"| {network} | {found.get('solver', 'freightsim')} | {found['cpu_s']:.2f} | {found['iterations']} "
        f"| {found['gap']:.1e} | {found['objective'] / tntp.BEST[network] - 1:.1e} "
        f"| {found['cpu_s'] / our_cpu_s:.1f} |",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--peer")
    parser.add_argument("--networks", nargs="+", choices=list(tntp.BEST), default=list(tntp.BEST))
    arguments = parser.parse_args()
    print("| Network | Solver | CPU s | Iterations | Gap | Objective above the best | Time against ours |")
    print("|---" * 7 + "|")
    for network in arguments.networks:
        folder = arguments.data / "roads" / "tntp" / network
        found = ours(tntp.read(folder))
        print_row(network, found, found["cpu_s"])
        if arguments.peer and network in PEER_NETWORKS:
            print_row(network, peer_in_its_environment(arguments.peer, folder), found["cpu_s"])


if __name__ == "__main__":
    if sys.argv[1:2] == ["--as-peer"]:
        print(json.dumps(peer(tntp.read(Path(sys.argv[2])))))
    else:
        main()
