"""Energy and exhaust by size, standard, load, speed and slope, after the EMEP/EEA guidebook of 2019.

`curves.csv` and `slopes.csv` hold fits to the guidebook's formula.
`benchmarks/defaults/vehicle_curves.py` makes them.
"""

import csv
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebval

from scenarios.region.roads.limits import VehicleSize

# The guidebook tells three stages of Euro 6 vans apart. For trucks they are alike.
STAGES = (*(f"euro_{number}" for number in range(7)), "euro_6d_temp", "euro_6d")
QUANTITIES = ("energy", "nox_g", "pm_g")  # energy is in MJ
LOADS = (0, 0.5, 1)
SLOPES = (-0.06, -0.04, -0.02, 0.02, 0.04, 0.06)
SLOPE_SPEEDS_KMH = (15, 30, 50, 70)
TOP_KMH = 140

# The share of NOx that leaves the exhaust as NO2, by stage.
_NO2_OF_TRUCKS = (0.11, 0.11, 0.11, 0.14, 0.10, 0.12, 0.08, 0.08, 0.08)
_NO2_OF_DIESEL_VANS = (0.15, 0.13, 0.13, 0.27, 0.46, 0.33, 0.30, 0.30, 0.30)
_NO2_OF_PETROL_VANS = (0.04, 0.04, 0.04, 0.03, 0.03, 0.03, 0.03, 0.03, 0.03)

_LONGEST_RIGID_M = 13  # assumed
_DRIVER_AND_FUEL_T = 0.1  # which the law adds to an empty van to give its reference mass


class SizeClass(NamedTuple):
    """One of the guidebook's segments."""

    name: str
    most_t: float  # a truck's weight when full, or a van's reference mass
    axles: int  # assumed

    @property
    def is_van(self) -> bool:
        return self in _VANS

    @property
    def body(self) -> str:
        """`van`, `rigid` or `articulated`."""
        return "van" if self.is_van else self.name.partition("_")[0]


_VANS = (SizeClass("n1_i", 1.305, 2), SizeClass("n1_ii", 1.76, 2), SizeClass("n1_iii", np.inf, 2))
_RIGID = (
    SizeClass("rigid_0_7.5", 7.5, 2),
    SizeClass("rigid_7.5_12", 12, 2),
    SizeClass("rigid_12_14", 14, 2),
    SizeClass("rigid_14_20", 19.9, 2),  # a truck of just 20 t has three axles, like the next class
    SizeClass("rigid_20_26", 26, 3),
    SizeClass("rigid_26_28", 28, 3),
    SizeClass("rigid_28_32", 32, 4),
    SizeClass("rigid_32_up", np.inf, 4),
)
_ARTICULATED = (
    SizeClass("articulated_14_20", 20, 3),
    SizeClass("articulated_20_28", 28, 3),
    SizeClass("articulated_28_34", 34, 4),
    SizeClass("articulated_34_40", 40, 5),
    SizeClass("articulated_40_50", 50, 6),
    SizeClass("articulated_50_60", np.inf, 7),
)
SIZE_CLASSES = {size_class.name: size_class for size_class in (*_VANS, *_RIGID, *_ARTICULATED)}


def size_class_of(size: VehicleSize, capacity_kg: float) -> SizeClass:
    """Find the segment that a vehicle belongs to."""
    if size.is_heavy:
        classes = _ARTICULATED if size.length_m > _LONGEST_RIGID_M else _RIGID
        return next(size_class for size_class in classes if size.gross_t <= size_class.most_t)
    reference_t = size.gross_t - capacity_kg / 1000 + _DRIVER_AND_FUEL_T
    return next(size_class for size_class in _VANS if reference_t <= size_class.most_t)


class Segment(NamedTuple):
    """The vehicles that share a set of curves."""

    size_class: SizeClass
    engine: str  # "diesel", or for a van "petrol"

    @property
    def no2_shares(self) -> np.ndarray:
        """By stage, the share of NOx that is emitted as NO2."""
        if not self.size_class.is_van:
            return np.array(_NO2_OF_TRUCKS)
        return np.array(_NO2_OF_PETROL_VANS if self.engine == "petrol" else _NO2_OF_DIESEL_VANS)

    @property
    def highest_kmh(self) -> float:
        """The speed at which the newest vehicles' curve of energy ends."""
        return float(self._row("euro_6", "energy", 0)["highest_kmh"])

    def rates(self, stage: str, quantity: str, load: float, speeds_kmh: np.ndarray) -> np.ndarray:
        """Return one curve's rates for each km on a level road. Beyond its range of speeds it is flat."""
        row = self._row(stage, quantity, load)
        lowest, highest = np.log([float(row["lowest_kmh"]), float(row["highest_kmh"])])
        log_speed = np.log(np.maximum(speeds_kmh, 1))
        position = np.clip((2 * log_speed - lowest - highest) / (highest - lowest), -1, 1)
        return np.asarray(np.exp(chebval(position, [float(word) for word in row["coefficients"].split()])))

    def _row(self, stage: str, quantity: str, load: float) -> dict[str, str]:
        if self.size_class.is_van:
            load = 0  # the guidebook gives vans no effect of load
        return _curves()[self.size_class.name, self.engine, stage, quantity, f"{load:g}"]


@cache
def rate_table(segment: Segment, scr_share: float) -> np.ndarray:
    """Return a segment's rates by quantity, stage, load and whole km/h from 0 to just over `TOP_KMH`."""
    speeds_kmh = np.arange(TOP_KMH + 2)
    table = np.zeros((len(QUANTITIES), len(STAGES), len(LOADS), len(speeds_kmh)))
    for quantity, stage, load in np.ndindex(table.shape[:3]):
        mix = {STAGES[stage]: 1.0} if segment.size_class.is_van else _truck_mix(STAGES[stage], scr_share)
        for name, share in mix.items():
            rates = segment.rates(name, QUANTITIES[quantity], LOADS[load], speeds_kmh)
            table[quantity, stage, load] += share * rates
    return table


@cache
def slope_table(scr_share: float) -> np.ndarray:
    """Return what a slope multiplies a truck's rate by. It is by quantity, stage, load, speed and slope."""
    rows = _read("slopes.csv", "stage", "quantity", "load", "slope")
    table = np.zeros((len(QUANTITIES), len(STAGES), len(LOADS), len(SLOPE_SPEEDS_KMH), len(SLOPES)))
    for quantity, stage, load, speed, slope in np.ndindex(table.shape):
        for name, share in _truck_mix(STAGES[stage], scr_share).items():
            row = rows[name, QUANTITIES[quantity], f"{LOADS[load]:g}", f"{SLOPES[slope]:g}"]
            factor = float(row[f"at_{SLOPE_SPEEDS_KMH[speed]}_kmh"])
            table[quantity, stage, load, speed, slope] += share * factor
    return table


def _truck_mix(stage: str, scr_share: float) -> dict[str, float]:
    """Return the curves that make up a stage, with their shares. Euro IV and V trucks come in two designs."""
    if stage in ("euro_4", "euro_5"):
        return {f"{stage}_scr": scr_share, f"{stage}_egr": 1 - scr_share}
    return {"euro_6" if stage.startswith("euro_6") else stage: 1.0}


@cache
def _curves() -> dict[tuple[str, ...], dict[str, str]]:
    return _read("curves.csv", "size_class", "engine", "stage", "quantity", "load")


def _read(name: str, *keys: str) -> dict[tuple[str, ...], dict[str, str]]:
    with Path(__file__).with_name(name).open(encoding="utf-8", newline="") as file:
        return {tuple(row[key] for key in keys): row for row in csv.DictReader(file)}
