"""Guess the zones' codes and positions, and how many people, households, jobs and firms they have."""

from collections.abc import Collection
from pathlib import Path

import numpy as np

from scenarios.parsing.documents import validate
from scenarios.presets import guessing
from scenarios.presets.starter.draft import Draft, relative, times
from scenarios.region.gis.files import is_gis_file, read_layer
from scenarios.region.zones.reading import ZonesSpec
from scenarios.settings.demand import JOBS_A_FIRM
from scenarios.tables import Table, read_table

# Assumed, for what the user's files do not say.
_PEOPLE_A_HOUSEHOLD = 2.4
_JOBS_A_PERSON = 0.45

ZoneCounts = dict[str, tuple[str, str]]  # by what is counted: a formula, and the guess behind it


def put_zones(draft: Draft, file: Path, folder: Path, flows: Table | None) -> Table:
    """Write `[zones]`, and return the zone table."""
    spec = validate(ZonesSpec, draft.under("zones") | {"file": str(file)}, "--set")
    if is_drawn := is_gis_file(file):
        table = read_layer(file, layer=spec.layer, crs=spec.crs, encoding=spec.encoding).table
    else:
        table = read_table(file, spec, later=["columns"])
    draft.put("zones.file", relative(file, folder))
    code = draft.put("zones.id", guessing.zone_code(table, flows), "guessed: the zones' codes")
    numbers = [name for name in guessing.numeric(table) if name != code]
    if "name" not in table and (names := guessing.named_as("name", sorted({*table.columns} - {*numbers}))):
        draft.put("zones.columns.name", names[0])
    if is_drawn:
        return table
    _positions(draft, table, numbers, has_system=spec.crs is not None)
    if "area_km2" not in table and (area := guessing.area_km2(table)):
        draft.put("zones.columns.area_km2", times(area[1], area[0]), "guessed: the unit of area")
    return table


def _positions(draft: Draft, table: Table, numbers: list[str], has_system: bool) -> None:
    if ("lat" in table and "lon" in table) or "x_km" in table:
        return
    lat, lon, x, y = (guessing.named_as(role, numbers)[:1] for role in ("lat", "lon", "x", "y"))
    if not (lat and lon) and x and y:
        reach = [np.nanmax(np.abs(table.parsed(name).values)) for name in x + y]
        if has_system or reach[0] > 360 or reach[1] > 90:
            keys, scale = (("x", "y"), 1) if has_system else (("x_km", "y_km"), 0.001)
            draft.put(f"zones.columns.{keys[0]}", times(scale, x[0]))
            guess = "guessed: positions in metres"
            draft.put(f"zones.columns.{keys[1]}", times(scale, y[0]), "" if has_system else guess)
            _leave_out_unplaced(draft, table, x[0])
            return
        lat = y
        lon = x
    if lat and lon:
        draft.put("zones.columns.lat", times(1, lat[0]))
        draft.put("zones.columns.lon", times(1, lon[0]), "guessed: positions in degrees")
        _leave_out_unplaced(draft, table, lon[0])


def _leave_out_unplaced(draft: Draft, table: Table, position: str) -> None:
    if blanks := int(np.isnan(table.parsed(position).values).sum()):
        guess = f"leaves out {blanks} row(s) without a position; give them one if they matter"
        draft.put("zones.filter", f"not missing({times(1, position)})", guess)


def zone_counts(table: Table, code: str, by_industry: Collection[str]) -> ZoneCounts:
    """For people, households, jobs and firms: a formula and its guess. Any without a column is estimated.

    The columns `by_industry` are parts, and are not taken for the whole.
    """
    found = {}
    for role in ("population", "households", "jobs", "firms"):
        if names := [name for name in guessing.counts(role, table) if name not in (code, *by_industry)]:
            formula = filled(table, names[0])
            guess = "guessed from the name" + f" (or {', '.join(names[1:3])}?)" * (len(names) > 1)
            if blanks := int(np.isnan(table.parsed(names[0]).values).sum()):
                guess += f"; {blanks} blank(s) as 0"
            found[role] = formula, guess
    for role, source, factor, guess in (
        ("households", "population", 1 / _PEOPLE_A_HOUSEHOLD, f"{_PEOPLE_A_HOUSEHOLD} people a household"),
        ("population", "households", _PEOPLE_A_HOUSEHOLD, f"{_PEOPLE_A_HOUSEHOLD} people a household"),
        ("jobs", "firms", JOBS_A_FIRM, f"{JOBS_A_FIRM} jobs a firm"),
        ("jobs", "population", _JOBS_A_PERSON, f"{_JOBS_A_PERSON} jobs a resident"),
        ("firms", "jobs", 1 / JOBS_A_FIRM, f"{JOBS_A_FIRM} jobs a firm"),
    ):
        if role not in found and source in found:
            found[role] = f"{factor:.3g} * {found[source][0]}", f"assumed: {guess}"
    return found


def filled(table: Table, column: str) -> str:
    """Write the expression for a column of counts in which a blank means none."""
    formula = times(1, column)
    has_blanks = np.isnan(table.parsed(column).values).any()
    return f"where(missing({formula}), 0, {formula})" if has_blanks else formula


def put_households(draft: Draft, counts: ZoneCounts) -> None:
    """Write `[households]`."""
    if "population" in counts:
        draft.put("households.households", *counts["households"])
        draft.put("households.stores", draft.put("households.population", *counts["population"]))
    else:
        draft.put("households.households", 0, "no such column found, so no shopping or parcels")
