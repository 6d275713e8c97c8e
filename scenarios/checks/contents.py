"""Checks that span several tables or files. Each yields (dotted key, what is wrong and the fix)."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from scenarios.checks import demand as demand_checks
from scenarios.checks.demand import Findings
from scenarios.checks.supplied import MODELS
from scenarios.demand.control_totals import control_total
from scenarios.demand.kinds import kind_faults
from scenarios.errors import InputError, suggest
from scenarios.parsing.documents import Section
from scenarios.region.skims.reading import Skims
from scenarios.region.zones.reading import Zones
from scenarios.settings import Settings
from scenarios.settings.exhaust.base_shares import faulty_base_shares
from scenarios.settings.logistics import OPERATIONS, START_HOUR, VEHICLE_TYPE
from scenarios.specs.kernel_file import KernelFile

MAX_HOUSEHOLDS = 100_000_000
MAX_PEOPLE = 300_000_000
MAX_NEIGHBOURHOODS = 1_000_000
MAX_SHIPPERS = 20_000_000
MAX_CUSTOMERS = 100_000_000

_HOUSEHOLD_SHARES = ("male", "child", "elderly", "employed", "near_station", "car")
_ZONE_FORMULAS = {
    "sectors": ("establishments", "employees", "spread_km2"),
    "industries": ("output", "imports"),
    "commodities": ("generation", "attraction", "imports", "exports"),
}


def references(settings: Settings) -> Findings:
    """Names that one table of the scenario takes from another."""

    def refer(key: str, name: str, kind: str, known: Any) -> Findings:
        if name not in known:
            yield key, f"there is no {kind} '{name}': {suggest(name, known)}"

    for name, commodity in settings.commodities.items():
        for end in ("shipper_sector", "receiver_sector"):
            for sector in getattr(commodity, f"{end}s"):
                yield from refer(f"commodities.{name}.{end}", sector, "sector", settings.sectors)
        if name == "parcel":
            yield "commodities.parcel", "this name is kept for online orders; choose another"
    for key, rule in settings.rounds.items():
        for vehicle in rule.vehicles:
            yield from refer(f"{key}.vehicles", vehicle, "vehicle type", settings.vehicles)
    for name, kind in settings.vehicles.items():
        yield from refer(f"vehicles.{name}.fuel", kind.fuel, "fuel", settings.fuels)
        burns_fuel = kind.fuel in settings.fuels and settings.fuels[kind.fuel].unit != "kWh"
        if burns_fuel and kind.battery_kwh is not None:
            yield f"vehicles.{name}.battery_kwh", f"is for electric types, but this one runs on {kind.fuel}"
    yield from refer("households.car_fuel", settings.households.car_fuel, "fuel", settings.fuels)
    for fuel in settings.prices.fuel:
        yield from refer(f"prices.fuel.{fuel}", fuel, "fuel", settings.fuels)
    for fuel in dict.fromkeys(vehicle.fuel for vehicle in settings.vehicles.values()):
        if fuel in settings.fuels and fuel not in settings.prices.fuel:
            yield f"fuels.{fuel}", f"has no price; add prices.fuel.{fuel}"
    yield from faulty_base_shares(settings)
    yield from demand_checks.references(settings)


def contents(
    settings: Settings, kernels: dict[str, KernelFile], zones: Zones | None, skims: Skims | None
) -> Findings:
    """What the scenario asks of its files, as far as they could be read."""
    for role, kernel in kernels.items():
        for text in _kernel(role, kernel, settings) if role in MODELS else ():
            yield f"kernels.{role}.file", text
    yield from kind_faults(settings)
    yield from demand_checks.kernel_uses(settings, kernels, zones)
    if zones is not None:
        yield from _zone_codes(settings, zones, skims)
        yield from _quantities(settings, zones)


def _kernel(role: str, kernel: KernelFile, settings: Settings) -> Iterator[str]:
    if kernel.model != MODELS[role]:
        yield f"the file holds a {kernel.model} model, but {role} needs a {MODELS[role]} model"
        return
    for name in kernel.alternatives if role == "operation" else ():
        if name not in OPERATIONS:
            yield f"the kernel's alternative '{name}' is not an operation: {suggest(name, OPERATIONS)}"
    for name in kernel.alternatives if role in (VEHICLE_TYPE, "service_vehicle") else ():
        if name not in settings.vehicles:
            yield f"the kernel's '{name}' is not a vehicle type: {suggest(name, settings.vehicles)}"
        elif size := settings.vehicles[name].replaces:
            yield f"the kernel chooses a size, and owners its powertrain; name '{size}' in place of '{name}'"
    hours = kernel.categories if role in (START_HOUR, "service_start") else []
    if hours and not (hours[0] >= 0 and hours[-1] < 24 and hours == sorted(hours)):
        yield f"categories = {hours} should be the first hour of each period, rising from 0 to 23"


def _zone_codes(settings: Settings, zones: Zones, skims: Skims | None) -> Findings:
    network = settings.network
    codes = [("network.hub", network.hub)] if network.hub else []
    codes += [("network.terminals", code) for code in network.terminals]
    codes += [(f"services.{name}.between", c) for name, s in settings.services.items() for c in s.between]
    public_sites = settings.charging.public.sites or {}
    codes += [(f"charging.public.sites.{name}.zone", site.zone) for name, site in public_sites.items()]
    codes += [("bridges", code) for bridge in settings.bridges for code in bridge]
    found = {}
    for key, code in codes:
        try:
            found[code] = zones.index(code)
        except InputError as error:
            yield key, str(error)
    for name, service in settings.services.items():
        if service.between[0] == service.between[1]:
            yield (
                f"services.{name}.between",
                f"both ends are '{service.between[0]}'; name two different zones",
            )
    sites = [code for code in (network.hub, *network.terminals) if code in found]
    for code in sites[1:]:
        first = found[sites[0]]
        other = found[code]
        if skims is not None and np.isinf(skims.distance_km[first, other] + skims.distance_km[other, first]):
            yield "network.terminals", f"no road joins '{code}' to '{sites[0]}'; remove one of them"


def zone_formulas(settings: Settings) -> dict[str, tuple[Section, str]]:
    """Each key that takes a formula over the zone table, with its section and its name there."""
    shares = [f"{name}_share" for name in _HOUSEHOLD_SHARES]
    formulas: dict[str, tuple[Section, str]] = {
        f"households.{key}": (settings.households, key)
        for key in ("households", "population", "stores", *shares)
    }
    for table, keys in _ZONE_FORMULAS.items():
        for name, section in getattr(settings, table).items():
            formulas |= {f"{table}.{name}.{key}": (section, key) for key in keys}
    return formulas


def _quantities(settings: Settings, zones: Zones) -> Findings:
    """Every formula over the zone table must evaluate, and the results must make a population."""
    formulas = {key: getattr(section, name) for key, (section, name) in zone_formulas(settings).items()}
    values = {}
    for key, formula in formulas.items():
        try:
            if formula is not None:
                values[key] = zones.quantity(formula)
        except InputError as error:
            yield from ((key, problem) for problem in error.problems)
    for key, value in values.items():
        if key.endswith("_share") and value.max() > 1:
            yield key, f"is {value.max():g} in zone {zones.ids[value.argmax()]}; a share lies between 0 and 1"
    yield from _households(settings, zones, values)
    totals = {name: commodity.tonnes_per_day for name, commodity in settings.commodities.items()}
    named = {industry for commodity in settings.commodities.values() for industry in commodity.industries}
    if named <= settings.industries.keys() and all(k in values for k, f in formulas.items() if f is not None):
        totals = {name: control_total(settings, c, zones).tonnes for name, c in settings.commodities.items()}
        yield from demand_checks.totals(settings, zones)
    yield from _commodities(settings, values, totals)


def _households(settings: Settings, zones: Zones, values: dict[str, np.ndarray]) -> Findings:
    households = values.get("households.households")
    people = values.get("households.population")
    if households is None or people is None:
        return
    is_freight_alone = settings.households.households == 0
    mismatched = (households > people) | (people > 50 * households + 1000)
    for zone in () if is_freight_alone else np.flatnonzero(mismatched)[:5]:
        text = f"zone {zones.ids[zone]} has {households[zone]:g} households for {people[zone]:g} people"
        yield "households.households", f"{text}; check the two columns and their units"
    if households.sum() * settings.household_sample > MAX_HOUSEHOLDS:
        yield (
            "sample",
            f"{households.sum():,.0f} households at this sample pass the limit of {MAX_HOUSEHOLDS:,}",
        )
    elif not is_freight_alone and people.sum() * settings.household_sample > MAX_PEOPLE:
        yield (
            "sample",
            f"{people.sum():,.0f} people at this sample pass the limit of {MAX_PEOPLE:,}; lower it",
        )
    if (areas := households.sum() / settings.households.neighbourhood_size) > MAX_NEIGHBOURHOODS:
        text = f"gives {areas:,.0f} neighbourhoods, over the limit of {MAX_NEIGHBOURHOODS:,}"
        yield "households.neighbourhood_size", f"{text}; raise it, or check the number of households"
    if households.any() and not values.get("households.stores", people).any():
        yield "households.stores", "is 0 in every zone, so households have nowhere to shop"
    if not households.any() and not settings.has_service_calls and not settings.commodities:
        yield "commodities", "there are no commodities and no households, so nothing would move; add either"


def _of_sectors(values: dict[str, np.ndarray], sectors: Iterable[str], figure: str) -> np.ndarray | None:
    """Add up a figure of some sectors by zone. Returns None if one of them could not be read."""
    keys = [f"sectors.{sector}.{figure}" for sector in sectors]
    if not all(key in values for key in keys):
        return None
    return np.asarray(np.sum([values[key] for key in keys], axis=0))


def _commodities(
    settings: Settings, values: dict[str, np.ndarray], totals: dict[str, float | None]
) -> Findings:
    shippers = customers = 0.0
    for name, commodity in settings.commodities.items():
        key = f"commodities.{name}"
        if totals[name] == 0:
            continue
        for end, sectors in (
            ("generation", commodity.shipper_sectors),
            ("attraction", commodity.receiver_sectors),
        ):
            by_zone = values.get(f"{key}.{end}", _of_sectors(values, sectors, "employees"))
            traded = values.get(f"{key}.{'imports' if end == 'generation' else 'exports'}", np.zeros(1))
            set_otherwise = commodity.flows or getattr(commodity, f"{end}_kernel") or traded.any()
            if by_zone is not None and not by_zone.any() and not set_otherwise:
                named = "' and '".join(sectors)
                yield key, f"its {end} (by default the employees of '{named}') is 0 in every zone"
        establishments = _of_sectors(values, commodity.shipper_sectors, "establishments")
        staff = _of_sectors(values, commodity.shipper_sectors, "employees")
        if establishments is None or staff is None:
            establishments = staff = np.zeros(1)
        shippers += commodity.shipper_share * establishments.sum()
        tens = np.sqrt(
            np.maximum(establishments, 1) * staff / 10
        ).sum()  # customers grow with the root of size
        customers += commodity.shipper_share * settings.shippers.customers * tens
        tonnes = totals[name] or values.get(f"{key}.generation", np.zeros(1)).sum()
        if commodity.kg_per_store_visit is not None:  # about one visit a day for every five people
            tonnes = (
                values.get("households.population", np.zeros(1)).sum()
                / 5
                * commodity.kg_per_store_visit
                / 1000
            )
        if tonnes * settings.sample / settings.shippers.customer_t_per_day > MAX_CUSTOMERS / 10:
            yield key, f"{tonnes:,.0f} tonnes a day is past the limit; check the unit, or lower sample"
    if shippers > MAX_SHIPPERS or customers * settings.sample > MAX_CUSTOMERS:
        text = (
            f"{shippers:,.0f} shippers with about {customers:,.0f} customers pass the limit of "
            f"{MAX_SHIPPERS:,} shippers, or of {MAX_CUSTOMERS:,} customers in the sample"
        )
        yield "commodities", f"{text}; check the sectors' establishments and employees"
