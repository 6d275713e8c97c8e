"""Guess the columns of a register of firms, its classification and its coordinate system."""

from contextlib import suppress
from pathlib import Path

import numpy as np

from scenarios.demand.register.reading import ID_NAMES, INDUSTRY_NAMES, SIZE_NAMES
from scenarios.errors import InputError
from scenarios.parsing.documents import validate
from scenarios.presets import guessing
from scenarios.presets.starter.draft import Draft, relative, times
from scenarios.region.gis.files import is_gis_file, read_layer
from scenarios.region.gis.projection import earth_system
from scenarios.region.points import open_points
from scenarios.region.zones.positions import POSITION_NAMES
from scenarios.settings.demand.firms import FirmsSpec
from scenarios.tables import Table

_NAICS_DIGITS = 6


def put_register(draft: Draft, file: Path, folder: Path, others: list[Path]) -> None:
    """Write `[firms]`. Projected positions are taken to be in the system of one of the `others`."""
    spec = validate(FirmsSpec, draft.under("firms") | {"file": str(file)}, "--set")
    table, layer = open_points(file, spec, ())
    draft.put("firms.file", relative(file, folder))
    if not any(name in table for name in ID_NAMES):
        ids = [name for name in guessing.named_as("firm", table.columns) if _tells_rows_apart(table, name)]
        if ids:
            draft.put("firms.id", ids[0], "guessed: the firms' ids")
    _put_column(draft, table, SIZE_NAMES, guessing.named_as("jobs", table.columns), "size")
    industry = _put_column(draft, table, tuple(INDUSTRY_NAMES), [], "industry")
    if industry is not None:
        _put_classification(draft, table, industry)
    if layer is None:
        _put_position(draft, table, others)


def _tells_rows_apart(table: Table, name: str) -> bool:
    return len(table.labels(name)[0]) > len(table) / 2


def _put_column(
    draft: Draft, table: Table, known: tuple[str, ...], first: list[str], role: str
) -> str | None:
    """Map a column to one that the reader knows, unless the table has that. Returns the column."""
    if own := [name for name in known if name in table]:
        return own[0]
    # Codes come before their descriptions.
    fitting = sorted(guessing.named_as(role, table.columns), key=lambda name: not _has_digits(table, name))
    for name in (*first, *fitting):
        draft.put(f"firms.columns.{known[0]}", name, "guessed from the names")
        return name
    return None


def _has_digits(table: Table, name: str) -> bool:
    return any(character.isdigit() for character in "".join(table.labels(name)[0][:5]))


def _put_classification(draft: Draft, table: Table, column: str) -> None:
    named = (kind for word, kind in reversed(INDUSTRY_NAMES.items()) if kind and word in column.casefold())
    labels = table.labels(column)[0]
    is_long = sum(label.isdigit() and len(label) == _NAICS_DIGITS for label in labels) > len(labels) / 2
    preset = draft.values["preset"]
    if preset == "japan-2024":
        by_place = "jsic"
    else:
        by_place = "naics" if preset == "us-2024" or (is_long and preset != "europe-2024") else "nace"
    guess = f"guessed for '{column}': nace (also ISIC and UK SIC), naics or jsic"
    draft.put("firms.classification", next(named, by_place), guess)


def _put_position(draft: Draft, table: Table, others: list[Path]) -> None:
    numbers = guessing.numeric(table)
    found = {role: guessing.named_as(role, numbers)[:1] for role in ("lat", "lon", "x", "y")}
    roles = ("lat", "lon") if found["lat"] and found["lon"] else ("x", "y")
    if "x_km" in table or not all(found[role] for role in roles):
        if "zone" not in table and (zone := draft.values["zones.id"]) in table:
            draft.put("firms.columns.zone", zone, "guessed: the zones' codes")
        return
    if "zones.columns.x_km" in draft.values and roles == ("x", "y"):
        for role in roles:
            draft.put(
                f"firms.columns.{role}_km", times(0.001, found[role][0]), "guessed: metres" * (role == "y")
            )
        return
    for role in roles:
        if (name := found[role][0]).casefold() not in POSITION_NAMES:
            draft.put(f"firms.columns.{role}", name)
    is_projected = np.nanmedian(np.abs(table.parsed(found[roles[1]][0]).values)) > 360
    if is_projected and "crs" not in draft.under("zones"):
        _put_system(draft, others)


def _put_system(draft: Draft, others: list[Path]) -> None:
    for file in others:
        with suppress(InputError):
            crs = read_layer(file).crs if is_gis_file(file) else None
            if crs and earth_system(crs).is_projected:
                authority = earth_system(crs).to_authority()
                draft.put("firms.crs", ":".join(authority) if authority else crs, f"guessed: as {file.name}")
                return
