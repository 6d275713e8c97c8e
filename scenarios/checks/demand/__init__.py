"""Checks of the demand model's tables. Each yields (dotted key, what is wrong and the fix)."""

from collections.abc import Iterator
from difflib import get_close_matches

import numpy as np

from scenarios.demand.control_totals import control_total
from scenarios.demand.service_sets import terminals
from scenarios.errors import InputError, suggest
from scenarios.region.skims.reading import Skims
from scenarios.region.zones.codes import match_codes
from scenarios.region.zones.reading import Zones
from scenarios.settings import Settings
from scenarios.settings.demand import JOINT, Commodity, Kernels
from scenarios.settings.modes import ROAD_ALTERNATIVES, TRUCK, route_of
from scenarios.specs.kernel_file import KernelFile

Findings = Iterator[tuple[str, str]]

_MODEL_OF = {
    "generation_kernel": "box_cox",
    "attraction_kernel": "box_cox",
    "distribution": "gravity",
    "mode_choice": "logit",
    "logsum": "logit",
}
_FAR_KM = 500  # beyond a zone's own width, a terminal this far from the centre is misplaced


def references(settings: Settings) -> Findings:
    """Names that one table takes from another."""
    named = list(settings.kernels.model_extra or {})
    for name, commodity in settings.commodities.items():
        for industry in commodity.industries:
            if industry not in settings.industries:
                text = f"there is no industry '{industry}': {suggest(industry, settings.industries)}"
                yield f"commodities.{name}.industries", text
        for key, kernel in _kernels_of(commodity).items():
            if kernel not in named:
                text = f"[kernels] names no '{kernel}'; add {kernel} = \"its file\" there, or"
                yield f"commodities.{name}.{key}", f"{text} {suggest(kernel, named)}"
    for mode, captive in settings.captive_modes.items():
        for name in captive.commodities:
            if name not in settings.commodities:
                text = f"there is no commodity '{name}': {suggest(name, settings.commodities)}"
                yield f"captive_modes.{mode}.commodities", text
        served = {service.mode for service in (*settings.services.values(), *settings.service_sets.values())}
        if mode not in served:
            yield f"captive_modes.{mode}", f"no service has this mode; add one, or {suggest(mode, served)}"
    for name in _unused(settings):
        if close := get_close_matches(name, Kernels.model_fields, n=1, cutoff=0.7):
            yield f"kernels.{name}", f"no commodity uses this kernel; did you mean '{close[0]}'?"


def kernel_uses(settings: Settings, kernels: dict[str, KernelFile], zones: Zones | None) -> Findings:
    """Each kernel that a commodity names must be of the right model, and find what it reads."""
    for name, commodity in settings.commodities.items():
        for key, role in _kernels_of(commodity).items():
            if (kernel := kernels.get(role)) is None:
                continue
            if kernel.model != _MODEL_OF[key]:
                text = f"'{role}' holds a {kernel.model} model; name a {_MODEL_OF[key]} model"
                yield f"commodities.{name}.{key}", text
                continue
            if kernel.impedance == "logsum" and not commodity.tree and commodity.flows is None:
                text = "its distribution needs the logsum of a mode tree; name one here, or in `logsum`"
                yield f"commodities.{name}.mode_choice", text
            for text in _tree(kernel, kernels) if kernel.model == "logit" else _zonal(kernel, zones):
                yield f"kernels.{role}.file", text
    yield from _service_modes(settings, kernels)


def totals(settings: Settings, zones: Zones) -> Findings:
    """Call once every formula is known to evaluate."""
    for name, commodity in settings.commodities.items():
        control = control_total(settings, commodity, zones)
        for key, traded in (("imports", control.imports.sum()), ("exports", control.exports.sum())):
            if control.tonnes is not None and traded > control.tonnes * (1 + 1e-9):
                text = f"add up to {traded:,.0f} tonnes a weekday, above the total of {control.tonnes:,.0f}"
                yield f"commodities.{name}.{key}", f"{text}; check the unit"


def places(settings: Settings, zones: Zones | None, skims: Skims | None) -> Findings:
    """Terminals must lie near their zones."""
    if zones is None or skims is None:
        return
    for name, service in settings.services.items():
        if service.terminals is None or (match_codes(service.between, zones.ids) < 0).any():
            continue
        try:
            (zone,), (xy_km,) = terminals({name: service}, zones, skims)
        except InputError as error:
            yield f"services.{name}.terminals", str(error)
            continue
        away_km = np.hypot(*(xy_km - skims.xy_km[zone]).T)
        for end in np.flatnonzero(away_km > _FAR_KM + np.sqrt(skims.area_km2[zone])):
            text = (
                f"{list(service.terminals[end])} is {away_km[end]:,.0f} km from zone {service.between[end]}"
            )
            yield (
                f"services.{name}.terminals",
                f"{text}; write [latitude, longitude], in the order of between",
            )


def _kernels_of(commodity: Commodity) -> dict[str, str]:
    named = {key: getattr(commodity, key) for key in _MODEL_OF}
    return {key: name for key, name in named.items() if name and (key, name) != ("mode_choice", JOINT)}


def _unused(settings: Settings) -> list[str]:
    used = {name for commodity in settings.commodities.values() for name in _kernels_of(commodity).values()}
    return [name for name in settings.kernels.model_extra or {} if name not in used]


def _tree(kernel: KernelFile, kernels: dict[str, KernelFile]) -> Iterator[str]:
    if not any(route_of(name)[0] == TRUCK for name in kernel.alternatives):
        yield f"the tree has no truck; name an alternative {TRUCK}, or {', '.join(ROAD_ALTERNATIVES)}"
    if JOINT in kernels and TRUCK not in kernels[JOINT].alternatives:
        yield f"a mode tree takes its lots from the {JOINT} kernel's '{TRUCK}'; add that mode there"


def _zonal(kernel: KernelFile, zones: Zones | None) -> Iterator[str]:
    """A Box-Cox kernel's terms are columns of the zones, and a gravity kernel's factors name zones."""
    if zones is None:
        return
    for name, formula in kernel.terms.items():
        try:
            values = zones.columns.numbers(formula)
            barred = ~np.isfinite(values) | ((values <= 0) & (name in kernel.transform))
            barred &= ~zones.external
            if barred.any():
                text = f"terms.{name} is {values[barred][0]:g} in zone {zones.ids[barred.argmax()]}"
                yield f"{text}, which the kernel cannot use; correct the zone's figures"
        except InputError as error:
            yield from (f"terms.{name}: {problem}" for problem in error.problems)
    codes = [*kernel.intrazonal, *(code for members in kernel.blocks.values() for code in members)]
    if codes and (match_codes(codes, zones.ids) < 0).all():
        yield f"its factors are for other zones, such as '{codes[0]}'; fit it again to these"


def _service_modes(settings: Settings, kernels: dict[str, KernelFile]) -> Findings:
    roles = {
        JOINT,
        *(name for c in settings.commodities.values() for name in (c.mode_choice, c.logsum) if name),
    }
    if not all(role in kernels and kernels[role].alternatives for role in roles):
        return
    modes = {route_of(name)[0] for role in roles for name in kernels[role].alternatives} - {TRUCK}
    modes |= settings.captive_modes.keys()
    where = "the mode_lot kernel has no" if len(roles) == 1 else "no kernel has the"
    for table, services in (("services", settings.services), ("service_sets", settings.service_sets)):
        for name, service in services.items():
            if service.mode not in modes:
                text = f"{where} mode '{service.mode}': {suggest(service.mode, sorted(modes))}"
                yield f"{table}.{name}.mode", text
