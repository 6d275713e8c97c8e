"""Energy and emissions of each leg."""

import numpy as np

from agents.state.columns import Table, groups
from scenarios.settings import Settings
from scenarios.settings.vehicles import TonKmFormula

POLLUTANTS = ("co2_kg", "nox_g", "pm_g")
_LEAST_LOAD_SHARE = 0.1  # the official method's floor


def ton_km_litres(
    formula: TonKmFormula, tonne_km: np.ndarray, km: np.ndarray, capacity_kg: float
) -> np.ndarray:
    """Japan's improved ton-km method: litres per tonne-km = a / load^b / (payload in kg)^c.

    The load is the share of capacity used over a whole tour, its empty legs included.
    """
    load_share = np.maximum(1000 * tonne_km / np.maximum(capacity_kg * km, 1e-12), _LEAST_LOAD_SHARE)
    return np.asarray(
        tonne_km * formula.a / load_share**formula.load_exponent / capacity_kg**formula.payload_exponent
    )


def leg_emissions(settings: Settings, legs: Table, tours: Table) -> Table:
    """Both methods' CO2 is returned beside the chosen one's, as a cross-check.

    `legs` has `tour` (a row of `tours`), `km`, `driving_h` and `load_kg`; `tours` has `vehicle_type`,
    `service`, `km` and `tonne_km`.
    """
    names = ("energy", "fuel_l", "electricity_kwh", *POLLUTANTS, "co2_speed_curves_kg", "co2_ton_km_kg")
    result = {name: np.zeros(len(legs["km"])) for name in names}
    vehicles, services = list(settings.vehicles.values()), list(settings.services.values())

    for index, rows in groups(tours["vehicle_type"][legs["tour"]]):
        if index < 0:
            continue
        vehicle, km, tour = vehicles[index], legs["km"][rows], legs["tour"][rows]
        fuel = settings.fuels[vehicle.fuel]
        speed_kmh = km / np.maximum(legs["driving_h"][rows], 1e-12)
        load_share = legs["load_kg"][rows] / vehicle.capacity_kg
        by_curves = by_ton_km = km * vehicle.energy.at(speed_kmh, load_share)
        if fuel.ton_km:  # the official method has no formula for electricity
            litres = ton_km_litres(
                fuel.ton_km, tours["tonne_km"][tour], tours["km"][tour], vehicle.capacity_kg
            )
            by_ton_km = litres * km / np.maximum(tours["km"][tour], 1e-12)
        energy = by_ton_km if settings.emissions.method == "ton_km" else by_curves
        result["energy"][rows] = result["fuel_l" if fuel.unit == "litre" else "electricity_kwh"][rows] = (
            energy
        )
        result["co2_kg"][rows] = energy * fuel.co2_kg
        result["co2_speed_curves_kg"][rows] = by_curves * fuel.co2_kg
        result["co2_ton_km_kg"][rows] = by_ton_km * fuel.co2_kg
        result["nox_g"][rows] = km * vehicle.nox_g.at(speed_kmh, load_share)
        result["pm_g"][rows] = km * vehicle.pm_g.at(speed_kmh, load_share)

    # A ship or train also carries goods that are not simulated, so only our tonne-km are charged.
    for index, rows in groups(tours["service"][legs["tour"]]):
        if index >= 0:
            service, tonne_km = services[index], legs["km"][rows] * legs["load_kg"][rows] / 1000
            result["co2_kg"][rows] = tonne_km * service.co2_g_per_tkm / 1000
            result["nox_g"][rows] = tonne_km * service.nox_g_per_tkm
            result["pm_g"][rows] = tonne_km * service.pm_g_per_tkm
    return result
