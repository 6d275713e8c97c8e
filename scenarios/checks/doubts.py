"""Doubts that the input raises before anything runs: keys that have no effect, and curves of another size."""

from collections.abc import Collection, Iterator, Sequence
from functools import cache
from typing import Any, NamedTuple

import pandas as pd

from scenarios.policies.facilities import JointDelivery
from scenarios.settings import Settings
from scenarios.settings.demand.service_calls import SERVICE_KERNELS
from scenarios.settings.layers import Layers, SettingsLayer, bundled_layers, leaves
from scenarios.settings.logistics import OPERATIONS, START_HOUR, TOUR_KERNELS, VEHICLE_TYPE
from scenarios.settings.money import scaled
from scenarios.settings.pollutants import CO2, FROM_CURVES
from scenarios.specs.kernel_file import KernelFile

UNUSED = "unused"
CURVE = "curve"
IDLE = "idle"
HEADLINE = ("co2_kg", "vehicle_km")
CURVE_FIGURES = {"energy": CO2.total} | {pollutant.column: pollutant.total for pollutant in FROM_CURVES}
_MOST_RESIZING = 1.1
_LABELS = ("name", "description", "sources")


class Doubt(NamedTuple):
    """A reason not to take a result at its face value."""

    kind: str
    text: str
    figures: Sequence[str] = ()  # the totals or metrics that it puts in doubt
    key: str = ""  # the part of the scenario that it is about


def _values(stack: Sequence[SettingsLayer]) -> dict[str, Any]:
    return {key: value for layer in stack for key, value in leaves(layer.values)}


def _changed(settings: Settings, layers: Layers) -> list[str]:
    """The keys that the user has given other values than the bundled ones. `resolved.toml` restates those."""
    bundled = dict[str, Any]()
    written = _values(layers.written)
    for layer in bundled_layers(settings.preset, "", []):
        rate = settings.currency.per(layer.currency)
        bundled |= {k: scaled(v, rate) if k in layers.amounts else v for k, v in leaves(layer.values)}
    stated = settings.model_dump(mode="json", exclude_defaults=True, exclude=set(_LABELS))
    return [key for key, _ in leaves(stated) if key in written and written[key] != bundled.get(key)]


def own_vehicles(settings: Settings, layers: Layers) -> list[str]:
    """The types that the user has made: by a curve of energy, or by a fuel that is not the bundled one."""
    changed = set(_changed(settings, layers))
    return [
        name
        for name in settings.vehicles
        if changed & {f"vehicles.{name}.energy.empty", f"vehicles.{name}.fuel"}
    ]


def input_doubts(settings: Settings, kernels: dict[str, KernelFile], layers: Layers) -> list[Doubt]:
    """Only what the user has changed counts: bundled values are there in case they are wanted."""
    changed = _changed(settings, layers)
    written = _values(layers.written)
    doubts = list(_kept_curves(settings, layers))
    for name, vehicle in settings.vehicles.items():
        if vehicle.replaces and (key := f"vehicles.{name}.capacity_kg") in changed:
            changed.remove(key)
            if written[key] != vehicle.capacity_kg:
                text = f"{key} is never used, as the type takes the capacity of {vehicle.replaces}."
                doubts.append(Doubt(UNUSED, text, key=key))
    for name in settings.kernels.model_extra or ():
        why = _why_unused(name, settings)
        if why and any(layer.sets(f"kernels.{name}") for layer in layers.written):
            doubts.append(Doubt(UNUSED, f"kernels.{name} has no effect, as {why}", key=f"kernels.{name}"))
    for name, policy in settings.policies.items():
        if (policy.start_day or 0) > settings.days:
            text = f"policies.{name} starts on day {policy.start_day}, after the last of {settings.days} days"
            doubts.append(Doubt(IDLE, text, HEADLINE, f"policies.{name}"))
        if isinstance(policy, JointDelivery) and settings.sample < 1:
            text = (
                f"policies.{name} joins carriers that a sample leaves far apart, so it saves too little, or "
                "even adds km. Use sample = 1."
            )
            doubts.append(Doubt("sample", text, HEADLINE, f"policies.{name}"))
    for part, why in _idle_parts(settings, kernels):
        if any(f"{key}.".startswith(f"{part}.") for key in changed):
            doubts.append(Doubt(UNUSED, f"{part} is never used, as {why}.", key=part))
    return doubts


def _why_unused(kernel: str, settings: Settings) -> str | None:
    """Say why nothing follows a kernel, or return None if something does."""
    if kernel in SERVICE_KERNELS:
        return None if settings.has_service_calls else "no sector names an industry"
    if kernel in TOUR_KERNELS:
        is_listed = any(kernel in tour.kernels for tour in settings.rounds.values())
        return None if is_listed else "no round lists it among its kernels"
    is_named = kernel in _words(settings.model_dump(mode="json", include={"commodities"}))
    return None if is_named else "no commodity names it"


def _words(document: Any) -> set[str]:
    if isinstance(document, dict | list):
        items = document.values() if isinstance(document, dict) else document
        return {word for item in items for word in _words(item)}
    return {document} if isinstance(document, str) else set()


def _idle_parts(settings: Settings, kernels: dict[str, KernelFile]) -> Iterator[tuple[str, str]]:
    """Each table or key that nothing reads, and why."""
    named = _words(settings.model_dump(mode="json", exclude={"vehicles", "kinds", "freight", *_LABELS}))
    for commodity in settings.commodities.values():
        named |= {*commodity.shipper_sectors, *commodity.receiver_sectors}
        named |= set(settings.kind_of(commodity).vehicles or ())
    for role in kernels.keys() & {VEHICLE_TYPE, "service_vehicle"}:
        named |= set(kernels[role].alternatives)
    if settings.has_service_calls:
        named |= set(settings.sectors)  # any firm may be called on
    else:
        yield "service_calls", "no sector names an industry"
    if START_HOUR not in kernels:
        yield "carriers.night_share", "the scenario has no start_hour kernel"
    driven = {name: v for name, v in settings.vehicles.items() if {name, v.replaces} & named}
    burnt = {settings.households.car_fuel, *(vehicle.fuel for vehicle in settings.vehicles.values())}
    add = "add it to a list such as operations.hire_charter_large.vehicles"
    for table, used, why in (
        ("vehicles", driven, f"no round lists it; {add}"),
        ("fuels", burnt, "no vehicle type burns it"),
        ("sectors", named, "no commodity is shipped or received by it"),
        ("industries", named, "no commodity lists it"),
        ("kinds", settings.kinds_in_use, "no commodity is of that kind"),
    ):
        yield from ((f"{table}.{name}", why) for name in getattr(settings, table) if name not in used)
    for name in OPERATIONS:
        if (
            name not in kernels["operation"].alternatives
            and getattr(settings.operations, name).max_lot_kg != 0
        ):
            yield f"operations.{name}", "the operation kernel has no such alternative"
    if settings.commodities and all(settings.kind_of(c).sets_lots for c in settings.commodities.values()):
        why = 'the kinds of goods set the size of lots; change those, or give a commodity kind = ""'
        for name in ("lot_const", "lot_flow", "lot_value"):
            yield f"kernels.mode_lot.parameters.{name}", why
    if not settings.services:
        yield "drayage", "there is no scheduled service"
    for name, commodity in settings.commodities.items():
        for key, instead in (
            ("beta", "distribution"),
            ("decay", "distribution"),
            ("haul_km", "distribution"),
            ("beta", "haul_km"),
            ("decay", "haul_km"),
            ("generation", "generation_kernel"),
            ("attraction", "attraction_kernel"),
        ):
            if getattr(commodity, instead):
                yield f"commodities.{name}.{key}", f"its {instead} takes its place"


def _kept_curves(settings: Settings, layers: Layers) -> Iterator[Doubt]:
    """A curve belongs to the capacity that held where it was written, or in the preset."""
    first_written = layers.stack.index(layers.written[0])
    values_below = cache(lambda end: _values(layers.stack[:end]))
    for name, vehicle in settings.vehicles.items():
        capacity = f"vehicles.{vehicle.replaces or name}.capacity_kg"
        kept = {}
        for curve in CURVE_FIGURES:
            places = [k for k, layer in enumerate(layers.stack) if layer.sets(f"vehicles.{name}.{curve}")]
            then = values_below(max(places[-1] + 1, first_written)) if places else {}
            then_kg = then.get(capacity, vehicle.capacity_kg)
            if max(then_kg, vehicle.capacity_kg) > _MOST_RESIZING * min(then_kg, vehicle.capacity_kg):
                kept[curve] = then_kg
        if kept and not vehicle.replaces:
            others = {n: v for n, v in settings.vehicles.items() if n != name and v.fuel == vehicle.fuel}
            near = [n for n, v in others.items() if 0.8 < v.capacity_kg / vehicle.capacity_kg < 1.25]
            yield Doubt(
                CURVE,
                f"vehicles.{name} carries {vehicle.capacity_kg:,.0f} kg, but keeps the curves "
                f"({', '.join(kept)}) of a truck for {next(iter(kept.values())):,.0f} kg. Give it its own"
                + (f", or list the type {near[0]} in its place." if near else "."),
                [CURVE_FIGURES[curve] for curve in kept],
                f"vehicles.{name}",
            )


def without_stale_sources(parameters: pd.DataFrame, doubts: Collection[Doubt]) -> pd.DataFrame:
    """A curve that was fitted to a truck of another size or fuel is an assumption for this one."""
    stale = tuple(
        f"{doubt.key}.{curve}."
        for doubt in doubts
        for curve, figure in CURVE_FIGURES.items()
        if doubt.kind == CURVE and figure in doubt.figures
    )
    rows = parameters.parameter.str.startswith(stale)
    parameters.loc[rows, ["source", "note"]] = "assumed", "Kept from a truck of another size or fuel"
    return parameters
