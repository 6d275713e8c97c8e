"""Many scheduled services at once: from a table of routes, or between every two terminals."""

from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError

from scenarios.errors import InputError, Problems
from scenarios.parsing.documents import explain
from scenarios.parsing.expressions import parse
from scenarios.parsing.quantities import quantity_of
from scenarios.region.flows import zones_of
from scenarios.region.gis.projection import arc_km, unit_vectors, wrapped
from scenarios.region.skims.reading import Skims
from scenarios.region.zones.reading import Zones
from scenarios.settings.demand import Service, ServiceSet, TerminalColumns, Timetable
from scenarios.tables import Table, read_table
from scenarios.tables.column import Column
from scenarios.tables.measuring import in_unit
from scenarios.tables.shaping import doubts_on
from scenarios.tables.table import listed

MAX_SERVICES = 10_000
_FAR_KM = 300.0
_FORMULAS = ("distance_km", "duration_h", "capacity_t", "rate_per_t")


def terminals(services: dict[str, Service], zones: Zones, skims: Skims) -> tuple[np.ndarray, np.ndarray]:
    """The zone and the position of every terminal, by service and end."""
    zone = np.array([[zones.index(code) for code in s.between] for s in services.values()], np.int64)
    zone = zone.reshape(-1, 2)
    degrees = np.array([s.terminals or [[np.nan] * 2] * 2 for s in services.values()], float)
    return zone, _positions(zone.ravel(), degrees.reshape(-1, 2), zones, skims).reshape(-1, 2, 2)


def set_of(service: str) -> str:
    """The name of a service's set. A service that is listed by itself is its own."""
    return service.partition(":")[0]


def expand(
    name: str, spec: ServiceSet, path: Path | None, zones: Zones, skims: Skims, notes: list[str]
) -> dict[str, Service]:
    """The set's services, named `set:zone-zone`. Raises `InputError` with every problem found."""
    table = None
    if path is not None:
        wanted = [column for end in spec.ends for column in (end.zone, end.lat, end.lon) if column]
        table = read_table(path, spec, expect=wanted)
        notes += table.notes
    allowed = np.array([zones.index(code) for code in spec.zones] or range(len(zones)))
    ends = [_terminals(table, end, zones, notes) for end in spec.ends if table is not None]
    zone, degrees = _routes(ends) if len(ends) == 2 else _every_two(ends, allowed, zones, skims)

    xy_km = _positions(zone.ravel(), degrees.reshape(-1, 2), zones, skims).reshape(-1, 2, 2)
    columns = {"straight_km": np.hypot(*(xy_km[:, 0] - xy_km[:, 1]).T)}
    for key in _FORMULAS:
        expression = parse(getattr(spec, key))
        if table is not None and len(ends) == 2:
            known = [Column.of(name, values) for name, values in columns.items()]
            with_known = table.with_columns(known)
            columns[key] = expression(with_known)
            if columns[key].dtype.kind == "f":
                unit = quantity_of(ServiceSet, key).unit
                columns[key] = in_unit(with_known, getattr(spec, key), columns[key], unit, notes)
            notes += doubts_on(table, getattr(spec, key))
        else:
            columns[key] = expression(columns)
    keep = np.isin(zone, allowed).all(axis=1) & (zone[:, 0] != zone[:, 1])
    keep &= (columns["straight_km"] >= spec.min_km) & (columns["straight_km"] < (spec.max_km or np.inf))
    if not 0 < keep.sum() <= MAX_SERVICES:
        raise InputError(
            f"makes {keep.sum():,} services, where 1 to {MAX_SERVICES:,} are allowed; "
            "change zones, filter, min_km or max_km"
        )

    services: dict[str, Service] = {}
    problems = Problems()
    shared = spec.model_dump(include=set(Timetable.model_fields))
    for k in np.flatnonzero(keep):
        between = [zones.ids[end] for end in zone[k]]
        label = stem = f"{name}:{'-'.join(between)}"
        while label in services:
            label = f"{stem}-{sum(other.startswith(stem) for other in services) + 1}"
        own: dict[str, Any] = {key: columns[key][k].item() for key in _FORMULAS}
        own |= {"between": between, "terminals": None if np.isnan(degrees[k]).all() else degrees[k].tolist()}
        try:
            services[label] = Service.model_validate(shared | own)
        except ValidationError as error:
            where = f"{table.path}: row {table.rows[k]}" if table is not None and len(ends) == 2 else label
            problems += [f"{where}: {text}" for _, text in explain(Service, error)]
    Problems(problems[:10]).raise_if_any()
    return services


def _terminals(
    table: Table, end: TerminalColumns, zones: Zones, notes: list[str]
) -> tuple[np.ndarray, np.ndarray]:
    """Each row's zone (-1 outside the study), and its latitude and longitude (NaN for the zone's centre)."""
    degrees = np.full((len(table), 2), np.nan)
    if end.lat and end.lon:
        degrees = np.column_stack([table.numbers(end.lat), wrapped(table.numbers(end.lon))])
    zone = zones_of(table, end.zone, zones, notes)
    _refuse_swapped(table, zone, degrees, zones)
    return zone, degrees


def _refuse_swapped(table: Table, zone: np.ndarray, degrees: np.ndarray, zones: Zones) -> None:
    """Terminals that lie far from their zone, but near it once latitude and longitude change places."""
    if zones.lat is None or zones.lon is None:
        return
    home = unit_vectors(zones.lat, zones.lon)[zone]
    lat, lon = degrees.T
    with np.errstate(invalid="ignore"):
        as_given, swapped = (
            arc_km(np.linalg.norm(unit_vectors(*pair) - home, axis=1)) for pair in ((lat, lon), (lon, lat))
        )

    def describe(k: int) -> str:
        return (
            f"row {table.rows[k]}: lat = {lat[k]:g}, lon = {lon[k]:g} look swapped, as they lie "
            f"{as_given[k]:,.0f} km from zone {zones.ids[zone[k]]}; exchange them"
        )

    wrong = (zone >= 0) & (as_given > _FAR_KM) & (swapped < as_given / 5)
    Problems(listed(table.path, np.flatnonzero(wrong), describe)).raise_if_any()


def _routes(ends: list[tuple[np.ndarray, np.ndarray]]) -> tuple[np.ndarray, np.ndarray]:
    zone, degrees = (np.stack(parts, axis=1) for parts in zip(*ends, strict=True))
    return zone, degrees


def _every_two(
    ends: list[tuple[np.ndarray, np.ndarray]], allowed: np.ndarray, zones: Zones, skims: Skims
) -> tuple[np.ndarray, np.ndarray]:
    """Each zone uses the terminal nearest its centre; without a table, the centre itself."""
    zone, degrees = ends[0] if ends else (allowed, np.full((len(allowed), 2), np.nan))
    away_km = np.hypot(*(_positions(zone, degrees, zones, skims) - skims.xy_km[zone]).T)
    nearest_first = np.argsort(away_km, kind="stable")
    chosen = nearest_first[np.unique(zone[nearest_first], return_index=True)[1]]
    chosen = chosen[np.isin(zone[chosen], allowed)]
    pairs = chosen[np.column_stack(np.triu_indices(len(chosen), 1))]
    return zone[pairs], degrees[pairs]


def _positions(zone: np.ndarray, degrees: np.ndarray, zones: Zones, skims: Skims) -> np.ndarray:
    xy_km = skims.xy_km[zone]
    given = ~np.isnan(degrees).any(axis=1)
    if given.any():
        if zones.projection is None:
            raise InputError("terminals are given in degrees, but the zones have no lat and lon; remove them")
        xy_km[given] = zones.projection(degrees[given, ::-1])
    return np.asarray(xy_km)
