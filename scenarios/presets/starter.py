"""A first scenario for the user's own zones, with a comment on everything that was guessed."""

import keyword
import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from scenarios.errors import InputError
from scenarios.parsing.documents import validate
from scenarios.parsing.expressions import parse
from scenarios.presets import guessing
from scenarios.region.flows import FlowOptions
from scenarios.region.gis.files import is_gis_file, read_layer
from scenarios.region.skims.omx import is_hdf5
from scenarios.region.zones.codes import clean_code
from scenarios.region.zones.reading import ZonesSpec, read_zones
from scenarios.scenario import Scenario, load
from scenarios.settings.layers import leaves
from scenarios.settings.money import money_keys
from scenarios.specs.kernel_file import toml_pairs
from scenarios.tables import Table, read_table

# Assumed, for what the user's files do not say.
_PEOPLE_A_HOUSEHOLD, _JOBS_A_PERSON, _JOBS_A_FIRM, _FIRMS_A_ZONE = 2.4, 0.45, 12, 100
_SHIPPER_SHARE, _TONNES_A_JOB, _MOST_DAILY_TONNES_A_JOB = 0.2, 0.05, 2
# A first run is sampled down to about so many.
_MOST_HOUSEHOLDS, _MOST_SHIPPERS, _MOST_TONNES = 200_000, 10_000, 100_000
_FLOWS = "commodities.goods.flows"
_TABLES = ("zones", "households", "sectors.firms", "commodities.goods")


@dataclass
class Draft:
    """A scenario's values by dotted key, and the guess behind some of them. The user's own values stay."""

    given: Mapping[str, Any]
    values: dict[str, Any] = field(default_factory=dict)
    guesses: dict[str, str] = field(default_factory=dict)

    def put(self, key: str, value: Any, guess: str = "") -> Any:
        self.values[key] = self.given.get(key, value)
        if guess and key not in self.given:
            self.guesses[key] = guess
        return self.values[key]

    def under(self, table: str) -> dict[str, Any]:
        known = self.values | dict(self.given)
        return _nested(
            {k.removeprefix(f"{table}."): v for k, v in known.items() if k.startswith(f"{table}.")}
        )

    def text(self) -> str:
        """A line for each key of `_TABLES`, with deeper keys in inline tables."""
        lines = {table: dict[str, dict[str, Any]]() for table in ("", *_TABLES)}
        for key, value in (self.values | dict(self.given)).items():
            table = next((table for table in _TABLES if key.startswith(f"{table}.")), "")
            rest = key.removeprefix(f"{table}.")
            lines[table].setdefault(rest.partition(".")[0], {})[rest] = value
        out = []
        for table, keys in lines.items():
            prefix = f"{table}." if table else ""
            out += ["", f"[{table}]"] if table and keys else []
            for parts in keys.values():
                guesses = filter(None, (self.guesses.get(prefix + key) for key in parts))
                comment = " ".join("; ".join(guesses).split())
                out.append(toml_pairs(_nested(parts))[0] + f"  # {comment}" * bool(comment))
        return "\n".join(out) + "\n"


def start_study(folder: Path, zones: Path, flows: Path | None, given: Mapping[str, Any]) -> Path:
    """Write `scenario.toml`. `given` are values by dotted key.

    The file is left in place if it then fails its check, for the user to correct.
    """
    path, draft = folder / "scenario.toml", Draft(dict(leaves(given)))
    if path.exists():
        raise InputError(f"{path}: already there; choose another folder")
    for file in filter(None, (zones, flows)):
        if not file.is_file():
            raise InputError(f"{file}: there is no such file")
    preset = money_keys(_nested(draft.given), {"preset": "japan-1994"}, "new")["preset"]
    draft.put("format_version", 1)
    draft.put("preset", preset, "prices are yen of 1994; today's are in japan-2024, europe-2024 and us-2024")
    draft.put("warmup_days", "auto")

    flow_options = validate(FlowOptions, draft.under(_FLOWS), "--set")
    flow_table = read_table(flows, flow_options) if flows and not is_hdf5(flows) else None
    table = _zones(draft, zones, folder, flow_table)
    _people_and_firms(draft, table)
    jobs = _jobs(draft, zones, table)
    draft.put("commodities.goods.shipper_sector", "firms")
    draft.put("commodities.goods.receiver_sector", "firms")
    draft.put("commodities.goods.shipper_share", _SHIPPER_SHARE, "assumed: the firms that ship goods")
    if flows is None:
        guess = f"assumed: {_TONNES_A_JOB} t a job. Replace it: every result scales with it"
        draft.put("commodities.goods.tonnes_per_day", _rounded(_TONNES_A_JOB * jobs), guess)
    else:
        draft.put(f"{_FLOWS}.file", _relative(flows, folder))
        if flow_table is not None:
            codes = [clean_code(label, "") for label in table.labels(draft.values["zones.id"])[0]]
            _flows(draft, flow_table, codes, jobs, is_american=preset == "us-2024")

    folder.mkdir(parents=True, exist_ok=True)
    path.write_text(draft.text(), encoding="utf-8")
    with suppress(InputError):  # the caller's check reports it
        if (sample := _sample(load(path, overrides={"sample": 1e-6}))) < 1:
            draft.put("sample", sample, "for a quick first run; results are expanded to the whole region")
            path.write_text(draft.text(), encoding="utf-8")
    return path


def _zones(draft: Draft, file: Path, folder: Path, flows: Table | None) -> Table:
    spec = validate(ZonesSpec, draft.under("zones") | {"file": str(file)}, "--set")
    if is_drawn := is_gis_file(file):
        table = read_layer(file, layer=spec.layer, crs=spec.crs, encoding=spec.encoding).table
    else:
        table = read_table(file, spec, later=["columns"])
    draft.put("zones.file", _relative(file, folder))
    code = draft.put("zones.id", guessing.zone_code(table, flows), "guessed: the zones' codes")
    numbers = [name for name in guessing.numeric(table) if name != code]
    if "name" not in table and (names := guessing.named_as("name", sorted({*table.columns} - {*numbers}))):
        draft.put("zones.columns.name", names[0])
    if is_drawn:
        return table
    _positions(draft, table, numbers, has_system=spec.crs is not None)
    if "area_km2" not in table and (area := guessing.area_km2(table)):
        draft.put("zones.columns.area_km2", _times(area[1], area[0]), "guessed: the unit of area")
    return table


def _positions(draft: Draft, table: Table, numbers: list[str], has_system: bool) -> None:
    if ("lat" in table and "lon" in table) or "x_km" in table:
        return
    lat, lon, x, y = (guessing.named_as(role, numbers)[:1] for role in ("lat", "lon", "x", "y"))
    if not (lat and lon) and x and y:
        reach = [np.nanmax(np.abs(table.parsed(name).values)) for name in x + y]
        if has_system or reach[0] > 360 or reach[1] > 90:
            keys, scale = (("x", "y"), 1) if has_system else (("x_km", "y_km"), 0.001)
            draft.put(f"zones.columns.{keys[0]}", _times(scale, x[0]))
            guess = "guessed: positions in metres"
            draft.put(f"zones.columns.{keys[1]}", _times(scale, y[0]), "" if has_system else guess)
            _leave_out_unplaced(draft, table, x[0])
            return
        lat, lon = y, x
    if lat and lon:
        draft.put("zones.columns.lat", _times(1, lat[0]))
        draft.put("zones.columns.lon", _times(1, lon[0]), "guessed: positions in degrees")
        _leave_out_unplaced(draft, table, lon[0])


def _leave_out_unplaced(draft: Draft, table: Table, position: str) -> None:
    if blanks := int(np.isnan(table.parsed(position).values).sum()):
        guess = f"leaves out {blanks} row(s) without a position; give them one if they matter"
        draft.put("zones.filter", f"not missing({_times(1, position)})", guess)


def _counts(table: Table, code: str) -> dict[str, tuple[str, str]]:
    """For people, households, jobs and firms: a formula and its guess. Any without a column is estimated."""
    found = {}
    for role in ("population", "households", "jobs", "firms"):
        if names := [name for name in guessing.counts(role, table) if name != code]:
            formula = _times(1, names[0])
            guess = "guessed from the name" + f" (or {', '.join(names[1:3])}?)" * (len(names) > 1)
            if blanks := int(np.isnan(table.parsed(names[0]).values).sum()):
                formula = f"where(missing({formula}), 0, {formula})"
                guess += f"; {blanks} blank(s) as 0"
            found[role] = formula, guess
    for role, source, factor, guess in (
        ("households", "population", 1 / _PEOPLE_A_HOUSEHOLD, f"{_PEOPLE_A_HOUSEHOLD} people a household"),
        ("population", "households", _PEOPLE_A_HOUSEHOLD, f"{_PEOPLE_A_HOUSEHOLD} people a household"),
        ("jobs", "firms", _JOBS_A_FIRM, f"{_JOBS_A_FIRM} jobs a firm"),
        ("jobs", "population", _JOBS_A_PERSON, f"{_JOBS_A_PERSON} jobs a resident"),
        ("firms", "jobs", 1 / _JOBS_A_FIRM, f"{_JOBS_A_FIRM} jobs a firm"),
    ):
        if role not in found and source in found:
            found[role] = f"{factor:.3g} * {found[source][0]}", f"assumed: {guess}"
    return found


def _people_and_firms(draft: Draft, table: Table) -> None:
    found = _counts(table, draft.values["zones.id"])
    if "population" in found:
        draft.put("households.households", *found["households"])
        draft.put("households.stores", draft.put("households.population", *found["population"]))
    else:
        draft.put("households.households", 0, "no such column found, so no shopping or parcels")
    alike = "assumed for every zone, as no column of firms, jobs or people was found"
    draft.put("sectors.firms.establishments", *found.get("firms", (_FIRMS_A_ZONE, alike)))
    draft.put("sectors.firms.employees", *found.get("jobs", (_FIRMS_A_ZONE * _JOBS_A_FIRM, "")))


def _jobs(draft: Draft, file: Path, table: Table) -> float:
    """Of the zones as a run reads them, so without rows of totals. A file with faults gets a rough figure."""
    formula = draft.values["sectors.firms.employees"]
    with suppress(InputError):
        spec = validate(ZonesSpec, draft.under("zones"), "--set")
        return float(read_zones(spec, file, None).quantity(formula).sum())
    with suppress(InputError, ValueError):
        return float(np.nansum(parse(formula)(table).astype(float)))
    return _FIRMS_A_ZONE * _JOBS_A_FIRM * len(table)


def _flows(draft: Draft, table: Table, codes: list[str], jobs: float, is_american: bool) -> None:
    amounts, unit, names = guessing.numeric(table), 1.0, [table.path.stem]
    if guessing.is_square(table, codes):
        amounts = [name for name in amounts if name != table.columns[0]]
    elif len(ends := guessing.flow_ends(table, codes)) == 2:
        for key, name in zip(("origin", "destination"), ends, strict=True):
            draft.put(f"{_FLOWS}.{key}", name)
        if amounts := guessing.tonnages([name for name in amounts if name not in ends]):
            unit, names = guessing.tonnes_in_one(amounts[0], is_american), [amounts[0], *names]
            draft.put(f"{_FLOWS}.tonnes", " + ".join(_times(unit, name) for name in amounts))
    tonnes = unit * sum(np.nansum(table.parsed(name).values) for name in amounts)
    days = guessing.weekdays(names) or (guessing.YEAR if tonnes > _MOST_DAILY_TONNES_A_JOB * jobs else 1)
    period = "a year" if days == guessing.YEAR else "a weekday" if days == 1 else f"in {days:g} weekdays"
    draft.put(f"{_FLOWS}.days", days, f"guessed: {'tonnes' if unit == 1 else 'the unit, and flows'} {period}")


def _sample(scenario: Scenario) -> float:
    settings, quantity = scenario.settings, scenario.zones.quantity
    goods = settings.commodities["goods"]
    shippers = quantity(settings.sectors["firms"].establishments).sum() * goods.shipper_share
    tonnes = goods.tonnes_per_day or sum(np.nansum(flows) for flows in scenario.flows.values())
    households = quantity(settings.households.households).sum()
    excess = max(1, households / _MOST_HOUSEHOLDS, shippers / _MOST_SHIPPERS, tonnes / _MOST_TONNES)
    return float(f"{1 / excess:.1g}")


def _times(factor: float, column: str) -> str:
    plain = column if column.isidentifier() and not keyword.iskeyword(column) else f"column({column!r})"
    return plain if factor == 1 else f"{factor:.10g} * {plain}"


def _rounded(value: float) -> float:
    return round(float(f"{value:.2g}")) if value >= 10 else round(value, 2)


def _relative(file: Path, folder: Path) -> str:
    """A path that still holds when the study is moved together with its data."""
    with suppress(ValueError):  # on another drive
        if not (path := Path(os.path.relpath(file.resolve(), folder.resolve())).as_posix()).startswith(
            "../../../"
        ):
            return path
    return file.resolve().as_posix()


def _nested(values: Mapping[str, Any]) -> dict[str, Any]:
    document: dict[str, Any] = {}
    for key, value in values.items():
        *tables, last = key.split(".")
        node = document
        for table in tables:
            node = node.setdefault(table, {})
        node[last] = value
    return document
