"""What a vehicle uses and emits in a km or an hour, by its type and model year."""

import numpy as np
from numpy.typing import ArrayLike

from scenarios.settings import Settings, guidebook
from scenarios.settings.exhaust.engines import Engine, engines_of
from scenarios.settings.guidebook import QUANTITIES, STAGES
from scenarios.settings.guidebook.wear import wear_per_km
from scenarios.settings.vehicles import Vehicle
from scenarios.settings.vehicles.standards import EmissionStandards

Amounts = dict[str, np.ndarray]  # by quantity or pollutant

# Fuel at idle, from the US Department of Energy's Fact 861: a diesel car's, and the mean of three trucks'.
_IDLING_VAN_MJ_PER_H = 23
_IDLING_TRUCK_MJ_PER_H = 80
# The guidebook has no exhaust at idle. A litre is assumed to give as much of it as at this speed.
_LIKE_IDLING_KMH = 10
# A fridge unit's amounts over the vehicle's own: fuel from DESNZ's factors, exhaust from Zemo's tests.
_FRIDGE = {"energy": 0.19, "nox_g": 1.5, "pm_g": 3.0}
_FRIDGE_ON_ARTICULATED = _FRIDGE | {"energy": 0.16}
_SLOWEST_MOTOR_VEHICLE_KMH = 30  # below it are bikes and walkers, whose wear is left out


class TypeFactors:
    """The factors of one vehicle type.

    A *stage* is a position in `guidebook.STAGES`. Energy is in the unit of the type's fuel.

    Attributes:
        by_stage: The quantities that follow the guidebook. The others have one curve, for any age.
    """

    def __init__(self, vehicle: Vehicle, settings: Settings, engine: Engine) -> None:
        fuel = settings.fuels[vehicle.fuel]
        self.vehicle = vehicle
        self.fuel = fuel
        self.engine = engine
        self.by_stage = [] if fuel.is_electricity else [q for q in QUANTITIES if not vehicle.has_own(q)]
        self._scr_share = settings.emissions.scr_share
        # The grid supplies more than reaches the battery.
        self._co2e_wtw_kg = fuel.co2e_wtw_kg / (settings.charging.efficiency if fuel.is_electricity else 1)

    def per_km(self, stage: np.ndarray, speed_kmh: np.ndarray, load_share: np.ndarray) -> Amounts:
        """Return the `energy`, `nox_g` and `pm_g` of a km on a level road."""
        rates = {
            quantity: getattr(self.vehicle, quantity).at(speed_kmh, load_share)
            for quantity in QUANTITIES
            if quantity not in self.by_stage
        }
        if self.by_stage:
            table = guidebook.rate_table(self.engine.segment, self._scr_share)
            speed_step = np.clip(speed_kmh, 0, guidebook.TOP_KMH)
            looked_up = _interpolate(table, stage, load_share, speed_step)
            looked_up[QUANTITIES.index("energy")] *= self.engine.units_per_mj
            rates |= {quantity: looked_up[QUANTITIES.index(quantity)] for quantity in self.by_stage}
        return rates

    def per_idle_hour(self, stage: np.ndarray) -> Amounts:
        """Return the same for an hour with the engine idling.

        A curve of the user's own is taken to hold all that there is, unless the type states `idle_per_h`.
        """
        if self.fuel.is_electricity or not len(stage):
            return {}
        if self.vehicle.idle_per_h is not None:
            energy = self.vehicle.idle_per_h
            quantities = list(QUANTITIES)
        else:
            is_van = self.engine.segment.size_class.is_van
            energy = (_IDLING_VAN_MJ_PER_H if is_van else _IDLING_TRUCK_MJ_PER_H) * self.engine.units_per_mj
            quantities = self.by_stage
        crawling = self.per_km(stage, np.full(len(stage), _LIKE_IDLING_KMH), np.zeros(len(stage)))
        like_km = energy / np.where(crawling["energy"] > 0, crawling["energy"], np.inf)
        return {quantity: like_km * crawling[quantity] for quantity in quantities}

    def for_cooling_per_km(self, speed_kmh: np.ndarray, load_share: np.ndarray) -> Amounts:
        """Return what fridge units add to a km, on average over the type's vehicles.

        A unit has an engine of its own, so it is reckoned against a new vehicle, whatever it is on.
        """
        if self.fuel.is_electricity or not self.vehicle.refrigerated_share:
            return {}
        newest = self.per_km(np.full(len(speed_kmh), len(STAGES) - 1), speed_kmh, load_share)
        is_articulated = self.engine.segment.size_class.body == "articulated"
        ratios = _FRIDGE_ON_ARTICULATED if is_articulated else _FRIDGE
        return {
            name: self.vehicle.refrigerated_share * ratio * newest[name] for name, ratio in ratios.items()
        }

    def on_slopes(
        self, stage: np.ndarray, speed_kmh: np.ndarray, load_share: np.ndarray, shares: np.ndarray
    ) -> Amounts:
        """Return what slopes multiply the rates by. `shares` of the km are by row and `guidebook.SLOPES`.

        The guidebook has no slopes for vans.
        """
        if self.engine.segment.size_class.is_van or not self.by_stage:
            return {}
        table = guidebook.slope_table(self._scr_share)
        speed_step = np.interp(speed_kmh, guidebook.SLOPE_SPEEDS_KMH, range(len(guidebook.SLOPE_SPEEDS_KMH)))
        factors = np.ones((len(QUANTITIES), len(stage)))
        for slope in np.flatnonzero(shares.any(axis=0)):
            factors += shares[:, slope] * (_interpolate(table[..., slope], stage, load_share, speed_step) - 1)
        return {quantity: factors[QUANTITIES.index(quantity)] for quantity in self.by_stage}

    def wear_per_km(self, speed_kmh: np.ndarray, load_share: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the grams of PM10 and of PM2.5 from tyres, brakes and the road."""
        if (self.vehicle.max_kmh or np.inf) < _SLOWEST_MOTOR_VEHICLE_KMH:
            return np.zeros(len(speed_kmh)), np.zeros(len(speed_kmh))
        size_class = self.engine.segment.size_class
        return wear_per_km(size_class, speed_kmh, load_share, is_electric=self.fuel.is_electricity)

    def pollutants(self, stage: np.ndarray, exhaust: Amounts, wear: tuple[np.ndarray, np.ndarray]) -> Amounts:
        """Return every pollutant by its column, from the `energy`, `nox_g` and `pm_g` in `exhaust`."""
        wear_pm10, wear_pm25 = wear
        return {
            "co2_kg": exhaust["energy"] * self.fuel.co2_kg,
            "co2e_wtw_kg": exhaust["energy"] * self._co2e_wtw_kg,
            "nox_g": exhaust["nox_g"],
            "no2_g": exhaust["nox_g"] * self.engine.segment.no2_shares[stage],
            "pm_g": exhaust["pm_g"],
            # The guidebook takes all particles in exhaust to be finer than 2.5 µm.
            "pm10_g": exhaust["pm_g"] + wear_pm10,
            "pm25_g": exhaust["pm_g"] + wear_pm25,
        }


class EmissionFactors:
    """The factors of all of a scenario's vehicles.

    Attributes:
        of_type: The `TypeFactors` of each vehicle type, in their order.
    """

    def __init__(self, settings: Settings) -> None:
        self._rules = settings.emissions
        engines = engines_of(settings.vehicles, settings.fuels, settings.gross_t)
        self.of_type = [
            TypeFactors(vehicle, settings, engines[name]) for name, vehicle in settings.vehicles.items()
        ]
        self._standards = EmissionStandards(settings)
        # A standard that the guidebook lacks has the curves of the one before it. Euro 7 has the last ones.
        stages = [STAGES.index(name) if name in STAGES else 0 for name in self._standards.names]
        stages[self._standards.code("euro_7")] = len(STAGES) - 1
        self._stage_of_standard = np.maximum.accumulate(stages).astype(np.int8)

    def stage_of(self, vehicle_type: ArrayLike, model_year: np.ndarray) -> np.ndarray:
        """Return the stages of vehicles of these types and model years."""
        stage = self._stage_of_standard[self._standards.of(vehicle_type, model_year)]
        is_euro_6 = stage == STAGES.index("euro_6")
        stage[is_euro_6 & (model_year >= self._rules.euro_6d_temp_from)] = STAGES.index("euro_6d_temp")
        stage[is_euro_6 & (model_year >= self._rules.euro_6d_from)] = STAGES.index("euro_6d")
        return np.asarray(stage)


def _interpolate(
    table: np.ndarray, stage: np.ndarray, load_share: np.ndarray, speed_step: np.ndarray
) -> np.ndarray:
    """Read a table that is by quantity, stage, load and speed. The result is by quantity and row.

    `speed_step` is a position along the table's speeds, which may lie between two of them.
    """
    quantities, _, loads, speeds = table.shape
    load_step = np.clip(load_share, 0, 1) * (loads - 1)
    lighter = np.minimum(load_step.astype(np.intp), loads - 2)
    slower = np.minimum(speed_step.astype(np.intp), speeds - 2)
    flat = table.reshape(quantities, -1)

    def at_speed(cell: np.ndarray) -> np.ndarray:
        below = flat.take(cell, axis=1)
        return np.asarray(below + (speed_step - slower) * (flat.take(cell + 1, axis=1) - below))

    cell = (stage.astype(np.intp) * loads + lighter) * speeds + slower
    when_lighter = at_speed(cell)
    return np.asarray(when_lighter + (load_step - lighter) * (at_speed(cell + speeds) - when_lighter))
