"""Flag the zone table's external rows, and append the external zones that it does not list."""

from dataclasses import replace
from difflib import get_close_matches
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from scenarios.errors import InputError, Problems, suggest
from scenarios.parsing.quantities import quantity_of
from scenarios.region.external.spec import TONNES, TRAFFIC, VEHICLES_A_DAY, ExternalSpec, ExternalZone
from scenarios.region.gis.files import is_gis_file, read_layer, shaped
from scenarios.region.zones.codes import clean_code, is_total, match_codes
from scenarios.region.zones.columns import ZoneColumns
from scenarios.region.zones.reading import Zones
from scenarios.tables import Table, read_table
from scenarios.tables.column import Column

Entry = dict[str, Any]  # what is given of one zone, by the keys of `ExternalZone`

_STATION_KM2 = 1.0
_FARTHEST_KM = 6000  # no truck comes from farther
_TRUCKS = "trucks_"  # begins the name of a column of vehicles a day, and their class ends it
_POSITION = {"lat", "lon", "x_km", "y_km"}


def with_external_zones(zones: Zones, spec: ExternalSpec, file: Path | None) -> Zones:
    """The zones with `external` set, and their tonnes as the columns `TONNES`. Raises `InputError`."""
    flagged = _flagged(zones, spec)
    notes = list(zones.notes)
    entries = _of_rows(zones.columns, flagged, list(TONNES)) if flagged.any() else {}
    for name in TONNES:
        listed_t = [entry.get(name, 0) for entry in entries.values()]
        subject = f"{zones.columns.table.path}: {name}"
        notes += quantity_of(ExternalZone, name).remarks(subject, listed_t, list(entries), of="zone")
    stated = {code: zone.model_dump(exclude_none=True) for code, zone in spec.zones.items()}
    counts = spec.from_counts if isinstance(spec.from_counts, list) else []
    counted = {f"count_{code}": {"count": code} for code in counts}
    for source in (counted, _of_file(file, spec, notes) if file else {}, stated):
        known = list(dict.fromkeys([*zones.ids, *entries]))
        codes = [clean_code(code, zones.prefix) for code in source]
        for code, place, entry in zip(codes, match_codes(codes, known), source.values(), strict=True):
            if 0 <= place < len(zones):
                _check_listed(known[place], entry, flagged[place])
            entries.setdefault(known[place] if place >= 0 else code, {}).update(entry)
    if not entries:
        if spec.from_counts:
            raise InputError(
                "from_counts = true needs external zones; place them, or list the counts on the roads that "
                'cross the boundary, as in from_counts = ["6349", "36298"]'
            )
        return zones
    listed = set(zones.ids)
    zones = _appended(zones, {code: entry for code, entry in entries.items() if code not in listed})
    rows = [entries.get(code, {}) for code in zones.ids]
    columns = zones.columns
    for name in TONNES:
        tonnes = [0 if isinstance(row.get(name), dict) else row.get(name, 0) for row in rows]
        columns = columns.adding(name, np.array(tonnes, float))
    return replace(
        zones,
        names=[row.get("name", name) for row, name in zip(rows, zones.names, strict=True)],
        columns=columns,
        notes=notes,
        external_nodes={code: entry.get("node", "") for code, entry in entries.items()},
        external_traffic={
            code: {key: entry[key] for key in TRAFFIC if key in entry} for code, entry in entries.items()
        },
    )


def _flagged(zones: Zones, spec: ExternalSpec) -> np.ndarray:
    if spec.flag is None:
        return np.zeros(len(zones), bool)
    flagged: np.ndarray = np.nan_to_num(zones.columns.numbers(spec.flag)) != 0
    if flagged.all() or not flagged.any():
        which = "every" if flagged.all() else "no"
        raise InputError(f'flag = "{spec.flag}" holds for {which} zone; it should mark those outside')
    return flagged


def _check_listed(code: str, entry: Entry, flagged: bool) -> None:
    """An external zone must not take the place of an inner one just because their codes are the same."""
    if not flagged:
        raise InputError(
            f"'{code}' is also a zone of the zone table; give the external zone another code, "
            "or mark that row with flag"
        )
    if given := sorted(entry.keys() & {*_POSITION, "area_km2"}):
        raise InputError(f"zone {code} is placed by the zone table; remove its {' and '.join(given)}")


def _table(path: Path, spec: ExternalSpec) -> Table:
    """Read the file of external zones. A GIS file's shapes place them, unless its columns do."""
    if not is_gis_file(path):
        return read_table(path, spec, expect=[spec.id])
    layer = shaped(read_layer(path, encoding=spec.encoding), spec, [spec.id])
    if any(name in layer.table for name in _POSITION):
        return layer.table
    points = shapely.point_on_surface(layer.degrees(layer.table.rows - 1))
    lon = Column.of("lon", shapely.get_x(points))
    return layer.table.with_columns([lon, Column.of("lat", shapely.get_y(points))])


def _of_file(path: Path, spec: ExternalSpec, notes: list[str]) -> dict[str, Entry]:
    table = _table(path, spec)
    notes += table.notes
    if spec.id not in table:
        raise InputError(
            f"{path}: has no column '{spec.id}'; set id to the column of codes: "
            f"{suggest(spec.id, table.columns)}"
        )
    labels, where = table.labels(spec.id)
    codes = [_whole(clean_code(labels[k])) for k in where]
    problems = Problems()
    keys = [key for key in ExternalZone.model_fields if key != "trucks_per_day"]
    for name in spec.columns.keys() - set(keys):
        if (close := get_close_matches(name, keys, 1, 0.8)) and close[0] not in table:
            problems.append(f"columns.{name} is not read; did you mean '{close[0]}'?")
    for k, code in enumerate(codes):
        if not code or is_total(code):
            problems.append(f"{path}: row {table.rows[k]} has no zone code; remove it if it is a total")
        elif code in codes[:k]:
            problems.append(f"{path}: row {table.rows[k]} repeats zone {code}; keep one")
    if not codes:
        problems.append(f"{path}: has no zones; add a row for each under the header")
    problems.raise_if_any()
    for name in (name for name in TONNES if name in table):
        tonnes = table.measured(name, quantity_of(ExternalZone, name), notes)
        table = table.with_columns([Column.of(name, tonnes)])
    columns = ZoneColumns(table, codes)
    entries = _of_rows(columns, np.ones(len(codes), bool), keys)
    for name in (name for name in table.columns if name.lower().startswith(_TRUCKS)):
        trucks = table.measured(name, VEHICLES_A_DAY, notes)
        columns.refuse(np.isinf(trucks) | (trucks < 0), partial(_negative, name, trucks))
        for row in np.flatnonzero(~np.isnan(trucks)):
            entries[codes[row]].setdefault("trucks_per_day", {})[name[len(_TRUCKS) :]] = float(trucks[row])
    return entries


def _of_rows(columns: ZoneColumns, rows: np.ndarray, keys: list[str]) -> dict[str, Entry]:
    entries: dict[str, Entry] = {columns.ids[k]: {} for k in np.flatnonzero(rows)}
    for key in (key for key in keys if key in columns):
        if key in ("name", "node", "count"):
            values = [_whole(text) or None for text in columns.text(key).tolist()]
        else:
            numbers = columns.numbers(key)
            wrong = np.isinf(numbers) | ((numbers < 0) & (key not in _POSITION))
            columns.refuse(rows & wrong, partial(_negative, key, numbers))
            values = [None if np.isnan(number) else number for number in numbers.tolist()]
        for k in np.flatnonzero(rows):
            if values[k] is not None:
                entries[columns.ids[k]][key] = values[k]
    return entries


def _negative(key: str, numbers: np.ndarray, row: int) -> str:
    return f"{key} = {numbers[row]:g} should be a finite number" + ", 0 or more" * (key not in _POSITION)


def _whole(code: str) -> str:
    """3601 of 3601.0, as programs write a column of numbers."""
    return code[:-2] if code.endswith(".0") and code[:-2].isdigit() else code


def _appended(zones: Zones, entries: dict[str, Entry]) -> Zones:
    """Added zones come last, and lie on the landmass that has the most zones."""
    if not entries:
        return zones
    problems = Problems()
    places = []
    for code, entry in entries.items():
        with problems.catching(f"zone {code}"):
            places.append(_position(zones, entry))
    problems.raise_if_any()
    x, y, lat, lon = np.array(places).T
    area_km2 = np.append(
        zones.area_km2, [entry.get("area_km2") or _STATION_KM2 for entry in entries.values()]
    )
    ids = [*zones.ids, *entries]
    return replace(
        zones,
        ids=ids,
        names=[*zones.names, *entries],
        landmass=np.append(zones.landmass, np.full(len(entries), np.bincount(zones.landmass).argmax())),
        xy_km=None if zones.xy_km is None else np.vstack([zones.xy_km, np.column_stack([x, y])]),
        lat=None if zones.lat is None else np.append(zones.lat, lat),
        lon=None if zones.lon is None else np.append(zones.lon, lon),
        polygons=[*zones.polygons, *[None] * len(entries)],
        area_km2=area_km2,
        columns=zones.columns.with_blank_rows(list(entries)).adding("zone", np.array(ids)),
        added=len(entries),
    )


def _position(zones: Zones, entry: Entry) -> tuple[float, float, float, float]:
    """x and y in km, latitude and longitude; NaN for those that the region does not have."""
    given = entry.keys() & _POSITION
    lat = np.nan
    lon = np.nan
    if zones.xy_km is None:
        if given:
            raise InputError("the other zones have no coordinates; remove its own, and list it in the skim")
        return np.nan, np.nan, lat, lon
    if entry.keys() & {"node", "count"} and not given:
        return np.nan, np.nan, lat, lon  # until the roads are read
    keys = ("x_km", "y_km") if zones.projection is None else ("lat", "lon")
    if not given >= set(keys):
        raise InputError(f"has no position like the other zones'; give {' and '.join(keys)}, or a node")
    if zones.projection is None:
        xy_km = np.array([entry["x_km"], entry["y_km"]])
    else:
        lat = entry["lat"]
        lon = entry["lon"]
        xy_km = zones.projection(np.array([[lon, lat]]))[0]
    if abs(lat) > 90 or np.hypot(*(zones.xy_km - xy_km).T).min() > _FARTHEST_KM:
        where = ", ".join(f"{key} = {entry[key]:g}" for key in keys)
        raise InputError(f"{where} is not within {_FARTHEST_KM:,} km of the region; check order and unit")
    return xy_km[0], xy_km[1], lat, lon


def refuse_nodes(zones: Zones) -> None:
    """For a scenario without roads."""
    if stations := [code for code, node in zones.external_nodes.items() if node]:
        raise InputError(
            f"external: zone {stations[0]} has a node, but there are no [roads]; give a position"
        )


def without_added(zones: Zones) -> Zones:
    """Only the zones that the zone table lists."""
    rows = slice(len(zones) - zones.added)
    by_zone = ("ids", "names", "landmass", "xy_km", "lat", "lon", "polygons", "area_km2")
    kept = {name: getattr(zones, name)[rows] for name in by_zone if getattr(zones, name) is not None}
    return replace(zones, **kept, columns=zones.columns.take(np.arange(len(zones))[rows]), added=0)
