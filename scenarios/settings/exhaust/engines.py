"""Match each vehicle type to the guidebook's curves, and fill in the curves that a scenario leaves out."""

import re
from collections.abc import Mapping
from functools import cache
from typing import NamedTuple

import numpy as np

from scenarios.settings.guidebook import QUANTITIES, SIZE_CLASSES, Segment, size_class_of
from scenarios.settings.vehicles import Curve, Fuel, GuidebookCurve, Vehicle
from scenarios.settings.vehicles.sizes import vehicle_sizes

# The engines that burn fuels of these names, where a fuel does not say.
ENGINE_BY_NAME = {"diesel": r"diesel|hvo|fame|gtl|^b\d+$", "petrol": r"petrol|gasoline|^e\d\d?$"}
# For a fuel that does not state its `mj`: diesel's, natural gas's, and a kWh's.
_USUAL_MJ = {"litre": 35.7, "kg": 45.6, "kWh": 3.6}
_USUAL_PETROL_MJ = 33.3
_MOTOR_ENERGY_RATIO = 0.4  # assumed: an electric vehicle's energy over a diesel's
_LOWEST_FITTED_KMH = 10


class Engine(NamedTuple):
    """How the guidebook's curves apply to one vehicle type."""

    segment: Segment
    units_per_mj: float  # litres, kg or kWh for each MJ that the guidebook gives
    is_borrowed: bool  # the guidebook has no curves for its fuel, so it has a diesel's


def engines_of(
    vehicles: Mapping[str, Vehicle], fuels: Mapping[str, Fuel], gross_t: Mapping[str, float]
) -> dict[str, Engine]:
    """Return the engine of each type whose fuel is known."""
    engines = {}
    for (name, vehicle), size in zip(vehicles.items(), vehicle_sizes(vehicles, gross_t), strict=True):
        if (fuel := fuels.get(vehicle.fuel)) is None:
            continue
        stated = vehicle.size_class or vehicles.get(vehicle.replaces or name, vehicle).size_class
        size_class = SIZE_CLASSES[stated] if stated else size_class_of(size, vehicle.capacity_kg)
        kind = fuel.engine or _engine_by_name(vehicle.fuel)
        has_curves = kind == "diesel" or (kind == "petrol" and size_class.is_van)
        is_petrol = kind == "petrol" and fuel.unit == "litre"
        mj = fuel.mj or (_USUAL_PETROL_MJ if is_petrol else _USUAL_MJ[fuel.unit])
        energy_ratio = fuel.energy_ratio or (_MOTOR_ENERGY_RATIO if fuel.is_electricity else 1)
        engines[name] = Engine(
            segment=Segment(size_class, kind if has_curves else "diesel"),
            units_per_mj=energy_ratio / mj,
            is_borrowed=not has_curves,
        )
    return engines


def with_curves(vehicle: Vehicle, fuel: Fuel, engine: Engine) -> Vehicle:
    """Return the type with a curve for everything. Those that it lacked are a Euro 6 vehicle's."""
    curves: dict[str, Curve] = {}
    for quantity in QUANTITIES:
        given: Curve = getattr(vehicle, quantity)
        is_given = not isinstance(given, GuidebookCurve)
        if is_given and "empty" in given.model_fields_set:
            continue
        fitted: Curve
        if quantity == "energy":
            fitted = _fitted(engine.segment, quantity, engine.units_per_mj)
        else:
            fitted = GuidebookCurve() if fuel.is_electricity else _fitted(engine.segment, quantity, 1)
        if is_given:
            fitted = given.model_copy(update={"empty": fitted.empty, "full": given.full or fitted.full})
        curves[quantity] = fitted
    return vehicle.model_copy(update=curves)


def _engine_by_name(fuel: str) -> str:
    matching = (engine for engine, names in ENGINE_BY_NAME.items() if re.search(names, fuel, re.IGNORECASE))
    return next(matching, "")


@cache
def _fitted(segment: Segment, quantity: str, scale: float) -> GuidebookCurve:
    """Fit a + b/v + c·v + d·v² to the newest vehicles' rates, by least squares in relative error."""
    stage = "euro_6d" if segment.size_class.is_van else "euro_6"
    speeds_kmh = np.linspace(_LOWEST_FITTED_KMH, segment.highest_kmh, 30)
    terms = np.column_stack([speeds_kmh**power for power in (0, -1, 1, 2)])
    by_load = {}
    for name, load in (("empty", 0), ("full", 1)):
        rates = scale * segment.rates(stage, quantity, load, speeds_kmh)
        coefficients = np.linalg.lstsq(terms / rates[:, None], np.ones(len(rates)), rcond=None)[0]
        by_load[name] = tuple(float(f"{number:.5g}") for number in coefficients)
    return GuidebookCurve.model_validate(by_load | {"speed_range_kmh": (speeds_kmh[0], speeds_kmh[-1])})
