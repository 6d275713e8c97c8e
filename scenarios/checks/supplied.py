"""The columns that the simulation supplies to each kind of kernel, and the values that they take."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from scenarios.errors import InputError
from scenarios.region.skims.reading import Skims
from scenarios.region.zones.reading import Zones
from scenarios.settings import Settings
from scenarios.settings.demand.service_calls import INDUSTRY_GROUPS, SERVICE_KERNELS
from scenarios.settings.logistics import OPERATIONS, START_HOUR, STOP_TIME, TOUR_KERNELS, VEHICLE_TYPE
from scenarios.settings.modes import TRUCK, route_of
from scenarios.specs.kernel_file import KernelFile

MODELS = {
    "mode_lot": "mode_lot",
    "operation": "logit",
    "shopping_saturday": "joint_probit",
    "shopping_sunday": "joint_probit",
    "online_orders": "count",
    **TOUR_KERNELS,
    **SERVICE_KERNELS,
}


@dataclass(frozen=True)
class Values:
    """Some choosers are sure to have each `usual` value, and some may have the `extreme` ones."""

    usual: tuple[float | str, ...]
    extreme: tuple[float, ...] = ()


FLAG = Values((0, 1))
MONEY = Values((), (1e-3, 1, 1e3, 1e5))  # above 0, in any currency
HOURS = Values((), (0.01, 1, 24, 1000))


def supplied(
    role: str, kernel: KernelFile, settings: Settings, zones: Zones | None, skims: Skims | None
) -> dict[str, Values]:
    """`role` is the kernel's key in `[kernels]`. One that is not in `MODELS` is a mode tree's."""
    if role in TOUR_KERNELS:
        return _tours(role, settings)
    if role in SERVICE_KERNELS:
        return _service_vehicles(role, settings)
    if MODELS.get(role) in ("joint_probit", "count"):
        return _persons(settings, zones)
    commodities = [(name, c) for name, c in settings.commodities.items() if role in (*MODELS, c.tree)]
    distance_km = Values(_usual_km(skims), (0.01, 20_000))
    goods = {
        "distance_km": distance_km,
        "flow_kg_day": Values((), (1e-3, 1, 1e3, 1e7)),
        "value_per_kg": Values(tuple(commodity.value_per_kg for _, commodity in commodities)),
        "holding_cost": MONEY,
        "employees": Values((), (1, 10, 10_000)),
        "commodity": Values(tuple(name for name, _ in commodities) or ("",)),
    }
    lot = {"weight_kg": Values((), (*settings.shippers.lot_range_kg, 100))}
    if role == "operation":
        return goods | lot | {f"cost_{name}": MONEY for name in OPERATIONS}
    if role == "mode_lot":
        return goods | _by_mode(kernel, {"rate": MONEY, "shipment_cost": MONEY, "hours": HOURS})
    pair = {
        "straight_km": Values((), (0, 1, 20_000)),
        "same_zone": Values((), (0, 1)),
        "has_road": Values((1,), (0,)),
    }
    offers = {
        "rate": MONEY,
        "shipment_cost": MONEY,
        "hours": HOURS,
        "frequency": Values((), (1, 7, 100)),
        "truck_km": distance_km,
    }
    return goods | lot | pair | _by_mode(kernel, offers)


def is_served(alternative: str, settings: Settings) -> bool:
    """Whether a mode is ever on offer. The columns of one that is not are infinite."""
    services = (*settings.services.values(), *settings.service_sets.values())
    return route_of(alternative)[0] in (TRUCK, *(service.mode for service in services))


def _by_mode(kernel: KernelFile, columns: dict[str, Values]) -> dict[str, Values]:
    return {f"{mode}_{name}": values for mode in kernel.alternatives for name, values in columns.items()}


def _tours(role: str, settings: Settings) -> dict[str, Values]:
    """These kernels are worked out in advance for all such values, so each of them is sure to occur."""
    kg = Values((1, 1000, 40_000))
    km = Values((1, 100, 2000))
    capacity_kg = Values(tuple(vehicle.capacity_kg for vehicle in settings.vehicles.values()))
    columns = {
        VEHICLE_TYPE: {"km": km, "load_kg": kg},
        START_HOUR: {"km": km, "capacity_kg": capacity_kg},
        STOP_TIME: {"weight_kg": kg, "capacity_kg": capacity_kg},
    }
    return columns[role] | {"stops": Values((1, 3, 50)), "for_hire": FLAG}


def _service_vehicles(role: str, settings: Settings) -> dict[str, Values]:
    """Each kernel may read what those before it have drawn."""
    columns = {
        "industry_group": Values(tuple(INDUSTRY_GROUPS)),
        "section": Values(
            tuple(sector.section for sector in settings.sectors.values() if sector.section) or ("F",)
        ),
        "employees": Values((), (1, 10, 10_000)),
        "errand": FLAG,
    }
    if role in ("service_fleet", "service_vehicle", "service_stops"):
        return columns
    columns["stops"] = Values((1, 2, 5), (100,))
    if role == "service_start":
        return columns
    columns |= {"start_h": Values((6, 9, 15), (0, 24)), "first": FLAG}
    return columns | {"at_base": FLAG} if role == "service_stay" else columns


def _persons(settings: Settings, zones: Zones | None) -> dict[str, Values]:
    def flag(share: str | float) -> Values:
        with suppress(InputError):
            if (
                zones is not None
                and len(shares := np.unique(zones.quantity(share))) == 1
                and shares[0] in (0, 1)
            ):
                return Values((shares[0],))
        return FLAG

    rules = settings.households
    return {
        "male": flag(rules.male_share),
        "age": Values(tuple(range(15, 65)), tuple(range(65, 90))),
        "head_or_spouse": FLAG,
        "employed": FLAG,
        "near_station": flag(rules.near_station_share),
        "household_size": Values((1, 2, 3), tuple(range(4, 13))),
    }


def _usual_km(skims: Skims | None) -> tuple[float, ...]:
    """A middling haul inside a zone, and a middling one of all."""
    if skims is None:
        return ()
    sample = skims.distance_km[:: len(skims.distance_km) // 100 + 1]
    hauls = (km[np.isfinite(km) & (km > 0)] for km in (skims.distance_km.diagonal(), sample))
    return tuple(float(np.median(km)) for km in hauls if km.size)
