"""Routing problems for the benchmark and the tests: published ones read from files, and generated ones."""

import math
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np

from sim.routing import route


@dataclass(frozen=True)
class Instance:
    name: str
    distance: np.ndarray
    duration: np.ndarray
    demand: np.ndarray
    service: np.ndarray
    opens: np.ndarray
    closes: np.ndarray
    capacity: float
    max_duration: float = math.inf
    best_known: float | None = None

    def solver_arguments(self) -> tuple:
        arrays = self.distance, self.duration, self.demand, self.service, self.opens, self.closes
        return (*arrays, self.capacity, 0.0, self.max_duration)

    def route(self, **search: object) -> list[list[int]]:
        return route(
            self.distance,
            self.demand,
            self.capacity,
            duration=self.duration,
            service=self.service,
            windows=np.column_stack([self.opens, self.closes]),
            max_duration=self.max_duration,
            **search,
        )

    def length(self, tours: list[list[int]]) -> float:
        return float(sum(self.distance[leg] for tour in tours for leg in pairwise([0, *tour, 0])))

    def feasible(self, tours: list[list[int]]) -> bool:
        """Whether every stop is served once, within all limits."""
        if sorted(stop for tour in tours for stop in tour) != list(range(1, len(self.demand))):
            return False
        for tour in tours:
            clock = 0.0
            for origin, node in pairwise([0, *tour, 0]):
                clock = max(clock + self.duration[origin, node], self.opens[node])
                if clock > self.closes[node]:
                    return False
                clock += self.service[node] if node else 0.0
            if clock > self.max_duration or self.demand[tour].sum() > self.capacity:
                return False
        return True


def read_x(path: Path) -> Instance:
    """Read a CVRPLIB X instance, whose distances are rounded to the nearest integer."""
    header, rest = path.read_text().split("NODE_COORD_SECTION")
    places, demands = rest.split("DEPOT_SECTION")[0].split("DEMAND_SECTION")
    _, x, y = np.loadtxt(places.strip().splitlines(), unpack=True)
    _, demand = np.loadtxt(demands.strip().splitlines(), unpack=True)
    capacity = float(header.split("CAPACITY")[1].split()[1])
    distance = np.rint(_straight_lines(x, y))
    zeros = np.zeros(len(x))
    never = np.full(len(x), math.inf)
    return Instance(
        path.stem, distance, distance, demand.copy(), zeros, zeros, never, capacity, best_known=_best(path)
    )


def read_solomon(path: Path) -> Instance:
    """Read a Solomon instance in tenths of its unit, distances cut off there as in its best-known cost."""
    lines = [line for line in path.read_text().splitlines() if line.strip()[:1].isdigit()]
    capacity = float(lines[0].split()[1])
    _, x, y, demand, opens, closes, service = np.loadtxt(lines[1:]).T.copy()
    distance = np.floor(10 * _straight_lines(x, y))
    times = 10 * service, 10 * opens, 10 * closes
    return Instance(path.stem, distance, distance, demand, *times, capacity, best_known=10 * _best(path))


def parcel_round(stops: int, seed: int) -> Instance:
    """Clustered addresses in a 10 km square, streets up to 20% longer one way, and an 8-hour limit."""
    rng = np.random.default_rng(seed)
    size = stops + 1
    centres = rng.uniform(0, 10, (8, 2))
    x, y = (centres[rng.integers(8, size=size)] + rng.normal(0, 0.7, (size, 2))).T
    distance_km = _straight_lines(x, y) * rng.uniform(1.2, 1.44, (size, size))
    weight_kg = rng.exponential(3, size)
    service_h = np.full(size, 0.07)
    opens = np.zeros(size)
    closes = np.full(size, math.inf)
    name = f"parcels-{stops}"
    return Instance(name, distance_km, distance_km / 20, weight_kg, service_h, opens, closes, 1000.0, 8.0)


def generated_cvrp(stops: int, seed: int) -> Instance:
    """Whole numbers on a 1000 by 1000 grid, with the depot, clustering, demands and tour size all drawn."""
    rng = np.random.default_rng(seed)
    size = stops + 1
    centres = rng.uniform(0, 1000, (rng.integers(3, 9), 2))
    clustered = centres[rng.integers(len(centres), size=size)] + rng.normal(0, 50, (size, 2))
    scattered = rng.random((size, 1)) < rng.choice([0, 0.5, 1])
    places = np.where(scattered, rng.uniform(0, 1000, (size, 2)), clustered)
    places[0] = rng.choice([(500, 500), (0, 0), rng.uniform(0, 1000, 2)])
    least, most = rng.choice([(1, 1), (1, 10), (5, 10), (1, 100), (50, 100)])
    demand = rng.integers(least, most + 1, size).astype(float)
    capacity = float(max(np.ceil(rng.triangular(3, 6, 25) * demand.mean()), most))
    distance = np.rint(_straight_lines(*places.T))
    zeros = np.zeros(size)
    never = np.full(size, math.inf)
    return Instance(f"generated-{seed}", distance, distance, demand, zeros, zeros, never, capacity)


def _straight_lines(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    return np.hypot(x[:, None] - x, y[:, None] - y)


def _best(path: Path) -> float:
    return float(path.with_suffix(".sol").read_text().split("Cost")[1])
