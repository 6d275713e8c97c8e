"""Checks of `[external]`. Each yields (dotted key, what is wrong and the fix)."""

from collections.abc import Iterator

import numpy as np

from scenarios.checks.demand import Findings
from scenarios.demand.given_trucks import Gate, boundary_gates
from scenarios.errors import InputError, suggest
from scenarios.region.counts import Counts
from scenarios.region.external.spec import TONNES
from scenarios.region.roads.network import Network
from scenarios.region.skims.reading import Skims
from scenarios.region.zones.reading import Zones
from scenarios.settings import Settings


def external_tonnes(settings: Settings, zones: Zones | None, skims: Skims | None) -> Findings:
    """The tonnes of the external zones need goods to be, and somewhere to go."""
    spec = settings.external
    freight = [name for name, goods in settings.commodities.items() if goods.kg_per_store_visit is None]
    for name in spec.commodities:
        if name not in freight:
            text = f"'{name}' restocks stores" if name in settings.commodities else f"there is no '{name}'"
            yield "external.commodities", f"{text}; name another commodity: {suggest(name, freight)}"
    if zones is None or skims is None:
        return
    if not zones.external.any():
        for name, goods in settings.commodities.items():
            if goods.inbound_t or goods.outbound_t:
                yield f"commodities.{name}", "has tonnes that cross the boundary; add zones under [external]"
        return
    if _has_tonnes(settings, zones) and not (any(spec.commodities.values()) if spec.commodities else freight):
        yield "external", "no commodity can take these tonnes; add one, or a weight above 0 in commodities"
    road = np.isfinite(skims.distance_km)
    inner = ~zones.external
    for name, joined in (("inbound_t", road[:, inner].any(axis=1)), ("outbound_t", road[inner].any(axis=0))):
        for zone in np.flatnonzero((zones.columns[name] > 0) & ~joined):
            yield "external", f"zone {zones.ids[zone]} has {name}, but no road joins it to the region"
    if np.count_nonzero(through := zones.columns["through_t"]) == 1:
        text = f"only zone {zones.ids[through.argmax()]} has a number for through_t, so it has no exit"
        yield "external", f"{text}; give another one, or name the exits as in through_t = {{ south = 40 }}"
    for code, entry in spec.zones.items():
        for other in entry.through_t if isinstance(entry.through_t, dict) else ():
            try:
                if inner[zones.index(other)] or zones.index(other) == zones.index(code):
                    raise InputError(f"'{other}' is not another external zone")
            except InputError as error:
                yield f"external.zones.{code}.through_t", str(error)


def refuse_missing_counts(settings: Settings, zones: Zones) -> None:
    """Raise `InputError` if an external zone is to take its trucks from counts that the scenario lacks."""
    names_a_count = any("count" in traffic for traffic in zones.external_traffic.values())
    has_counts = settings.counts and settings.counts.file and settings.roads and settings.roads.file
    if (names_a_count or settings.external.from_counts) and not has_counts:
        raise InputError(
            "its trucks are to come from counts; add [roads] and [counts], or give trucks_per_day"
        )


def gates_of(
    settings: Settings, zones: Zones, skims: Skims, network: Network | None, counts: Counts | None
) -> tuple[list[Gate], Counts | None, list[str]]:
    """Return what `boundary_gates` does, once it is sure that their trucks can get anywhere."""
    if unknown := [name for name in settings.given_trucks.haul_km if name not in settings.vehicles]:
        raise InputError(f"given_trucks.haul_km: '{unknown[0]}': {suggest(unknown[0], settings.vehicles)}")
    gates, counts, notes = boundary_gates(settings, zones, skims, network, counts)
    for gate in gates:
        there_and_back_km = skims.distance_km[gate.zone] + skims.distance_km[:, gate.zone]
        if gate.trucks and np.isinf(there_and_back_km[~zones.external]).all():
            raise InputError(f"zone {gate.name} has trucks a day, but no road joins it to the region")
    return gates, counts, notes


def external_cautions(
    settings: Settings, zones: Zones, flows: dict[str, np.ndarray], gates: list[Gate]
) -> Iterator[str]:
    if not (outside := zones.external).any():
        return
    tables = {
        key: flows[key] for name in settings.commodities if (key := f"commodities.{name}.flows") in flows
    }
    crossing = [key for key, t in tables.items() if np.nansum(t[outside]) + np.nansum(t[:, outside])]
    shares = settings.external.commodities
    twice = [name for name in settings.commodities if f"commodities.{name}.flows" in crossing]
    twice = [name for name in twice if not shares or shares.get(name)]  # those that take such tonnes
    if twice and _has_tonnes(settings, zones):
        yield (
            f"the tonnes under [external] are added to those that commodities.{twice[0]}.flows has for "
            "external zones"
        )
    by_commodity = any(goods.inbound_t or goods.outbound_t for goods in settings.commodities.values())
    if not (crossing or gates or by_commodity or _has_tonnes(settings, zones)):
        yield (
            "the external zones have no freight; give trucks_per_day, inbound_t, outbound_t or through_t, "
            "or a flow table"
        )
    for key in crossing:
        if local := np.nansum(tables[key].diagonal()[outside]):
            yield f"{key}: left out {local:,.0f} t a weekday that stay within one external zone"


def _has_tonnes(settings: Settings, zones: Zones) -> bool:
    by_exit = any(entry.through_t for entry in settings.external.zones.values())
    return by_exit or any(zones.columns[name].any() for name in TONNES)
