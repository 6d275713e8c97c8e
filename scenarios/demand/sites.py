"""Turn each of the scenario's `[sites]` into a gate: a place, and the trucks that come there on a weekday."""

import numpy as np

from scenarios.demand.given_trucks import Gate, by_vehicle_type
from scenarios.errors import InputError, Problems, suggest
from scenarios.region.points import NOWHERE, OUTSKIRTS_KM, zone_at
from scenarios.region.skims.reading import Skims
from scenarios.region.zones.reading import Zones
from scenarios.settings import Settings
from scenarios.settings.demand.sites import Site, SiteKind
from scenarios.settings.layers import Layers

_USUAL_KIND = "warehouse"


def site_gates(
    settings: Settings, zones: Zones, skims: Skims, layers: Layers, problems: Problems
) -> tuple[list[Gate], list[str]]:
    """Make the gates in the order of their names, and a note on each whose trucks had to be worked out."""
    gates = []
    notes = []
    for name, site in sorted(settings.sites.items()):
        key = f"sites.{name}"
        with problems.catching(f"{layers.origin(key).label}: {key}"):
            if name in zones.external_nodes:
                raise InputError("is also the code of an external zone; give the site another name")
            kind, usual = _kind_of(name, site, settings)
            zone, xy_km = _place(site, settings, zones, skims)
            trucks = _trucks(site, usual, settings)
            gates.append(
                Gate(
                    name=name,
                    zone=zone,
                    xy_km=xy_km,
                    trucks=trucks,
                    hours=site.hours,
                    bays=site.bays,
                    outside_share=usual.outside_share,
                    stop_minutes=usual.stop_minutes,
                    load_share=usual.load_share,
                )
            )
            if not isinstance(site.trucks_per_day, dict):
                listed = ", ".join(f"{count:,.3g} {vehicle}" for vehicle, count in trucks.items())
                notes.append(f"{key}, taken as a {kind}, gets on a weekday: {listed or 'no trucks'}")
    return gates, notes


def _kind_of(name: str, site: Site, settings: Settings) -> tuple[str, SiteKind]:
    """Return a site's kind, and what is usual for that kind, with the site's own values laid over it."""
    kinds = settings.site_kinds
    in_name = (word for word in name.lower().replace("-", "_").split("_") if word in kinds)
    kind = site.kind or next(in_name, _USUAL_KIND)
    if kind not in kinds:
        raise InputError(f"there is no kind '{kind}': {suggest(kind, kinds)}")
    own = site.model_dump(include=set(SiteKind.model_fields), exclude_none=True)
    return kind, kinds[kind].model_copy(update=own)


def _trucks(site: Site, usual: SiteKind, settings: Settings) -> dict[str, float]:
    """Return the arrivals on a weekday by vehicle type. Each brings one load, or takes one away."""
    if isinstance(site.trucks_per_day, dict):
        return by_vehicle_type(site.trucks_per_day, settings)
    mix = by_vehicle_type(usual.vehicles, settings)
    if not mix:
        raise InputError("vehicles gives no type a weight above 0")
    shares = {vehicle: weight / sum(mix.values()) for vehicle, weight in mix.items()}
    if site.tonnes_per_day is not None:
        payload_kg = sum(share * settings.vehicles[vehicle].capacity_kg for vehicle, share in shares.items())
        arrivals = 1000 * site.tonnes_per_day / (usual.load_share * payload_kg)
    elif site.floor_area_m2 is not None:
        if usual.trucks_per_100_m2 is None:
            raise InputError("its kind has no rate for floor area; give trucks_per_100_m2, or tonnes_per_day")
        arrivals = usual.trucks_per_100_m2 * site.floor_area_m2 / 100
    else:
        arrivals = site.trucks_per_day or 0.0
    return {vehicle: share * arrivals for vehicle, share in shares.items() if arrivals}


def _place(site: Site, settings: Settings, zones: Zones, skims: Skims) -> tuple[int, np.ndarray]:
    """Return a site's zone and position. Without a position it stands at its zone's centre."""
    xy_km = _position(site, settings, zones)
    if site.zone is not None:
        zone = zones.index(site.zone)
        if zones.external[zone]:
            raise InputError(f"zone {site.zone} is external; give its trucks under [external]")
        return zone, skims.xy_km[zone] if xy_km is None else xy_km
    assert xy_km is not None
    zone = int(zone_at(zones, xy_km[None], margin_km=OUTSKIRTS_KM)[0])
    if zone == NOWHERE:
        away_km = np.hypot(*(skims.xy_km[~zones.external] - xy_km).T).min()
        raise InputError(
            f"lies outside the region, {away_km:,.0f} km from the centre of the nearest zone; check the "
            "order of its coordinates, or name its zone"
        )
    return zone, xy_km


def _position(site: Site, settings: Settings, zones: Zones) -> np.ndarray | None:
    if site.lat is None and site.x is None and site.x_km is None:
        return None
    if zones.xy_km is None:
        raise InputError("the zones have no coordinates; give it a zone in place of a position")
    if (zones.projection is None) != (site.x_km is not None):
        keys = "x_km and y_km" if zones.projection is None else "lat and lon, or x and y with crs"
        raise InputError(f"has no position like the zones'; give {keys}")
    if zones.projection is None:
        return np.array([site.x_km, site.y_km], float)
    if site.lat is not None:
        return np.asarray(zones.projection(np.array([[site.lon, site.lat]]))[0])
    if (crs := site.crs or settings.zones.crs) is None:
        raise InputError('x and y need their system, such as crs = "EPSG:27700"')
    return np.asarray(zones.projection(np.array([[site.x, site.y]]), crs)[0])
