"""Derive the presets' truck costs from the public tables: python benchmarks/defaults/preset_prices.py DATA

DATA is the public data folder, which holds europe/ and japan/. Each figure is printed beside the preset's.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

import scenarios
from scenarios.settings import Settings
from scenarios.settings.layers import leaves

SPANISH_TYPES = {
    "van": "Furgoneta",
    "medium": "Rígido Distribución (2 Ejes)",
    "large": "Rígido Carga General (2 Ejes)",
    "heavy": "Rígido Carga General (3 Ejes)",
    "articulated": "Articulado Carga General",
}
DRIVER = ["Salarios", "Dietas"]
OWNING = ["Amortización Vehículo", "Financiación Vehículo", "Seguros", "Fiscales", "Gestión Y Administración"]
UPKEEP = ["Neumáticos", "Mantenimiento", "Reparaciones", "Disolución De Urea"]
TARIFF_TYPES = {
    "small": "small_2t_yen",
    "medium": "medium_4t_yen",
    "large": "large_10t_yen",
    "articulated": "trailer_20t_yen",
}
TARIFF_KMH = 50  # assumed, as is a return trip without a load


def europe(data: Path, settings: Settings) -> dict[str, float]:
    """The wage is a distribution driver's. What other drivers get beyond it goes with their trucks."""
    table = pd.read_csv(data / "europe/spain_truck_costs.csv")
    table.columns = ["year", "vehicle", "group", "item", "per_km", "per_year"]
    table = table[table.year == 2024].set_index(["vehicle", "item"])
    per_day = table.per_year.unstack() / settings.prices.working_days
    wage = per_day.loc[SPANISH_TYPES["medium"], DRIVER].sum()
    found = {"prices.wage_base": wage}
    for name, theirs in SPANISH_TYPES.items():
        beyond_wage = max(per_day.loc[theirs, DRIVER].sum() - wage, 0)
        found[f"vehicles.{name}.fixed_cost_per_day"] = per_day.loc[theirs, OWNING].sum() + beyond_wage
        found[f"vehicles.{name}.upkeep_per_km"] = table.per_km[theirs][UPKEEP].sum()
    return found


def japan(data: Path, settings: Settings) -> dict[str, float]:
    """What a further km adds to the fare, over all regions, less fuel, upkeep and the driver."""
    fares = pd.read_csv(data / "japan/truck_standard_tariff_2024.csv").query("kind == 'fare'")
    fares = fares[fares.region != "okinawa"]
    prices = settings.prices
    found = {}
    wage = prices.wage_base + prices.wage_per_log_employee * np.log(settings.carriers.employees)
    for name, column in TARIFF_TYPES.items():
        vehicle = settings.vehicles[name]
        per_km_driven = np.polyfit(fares.to_km, fares[column], 1)[0] / 2
        running = vehicle.energy.at(TARIFF_KMH, 0.5) * prices.fuel["diesel"] + vehicle.upkeep_per_km
        per_day = (per_km_driven - running) * TARIFF_KMH * prices.working_day_h
        found[f"vehicles.{name}.fixed_cost_per_day"] = float(per_day - wage)
    return found


def main(data: Path) -> None:
    for preset, derive in (("europe-2024", europe), ("japan-2024", japan)):
        settings = scenarios.load("harbour", overrides={"preset": preset}).settings
        stated = dict(leaves(settings.model_dump()))
        for key, value in derive(data, settings).items():
            print(f"{preset:12} {key:42} derived {value:10.3f}   preset {stated[key]:10.3f}")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
