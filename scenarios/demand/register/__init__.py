"""The user's register of firms, and the sectors that its firms belong to.

To the rest of the model a register is sectors like any others, with figures by zone counted from its rows.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from scenarios.demand.register.fleets import Depots, no_vehicles, read_depots, read_vehicles
from scenarios.demand.register.reading import ListedFirms, read_register
from scenarios.errors import InputError
from scenarios.parsing.documents import Formula
from scenarios.region.zones.reading import Zones
from scenarios.settings import Settings
from scenarios.settings.demand import Sector
from scenarios.settings.demand.industries import INDUSTRIES

# The divisions whose traffic is unlike that of the rest of their section, and the names of their sectors.
_DIVISIONS_APART = {
    "G45": "motor_trade",
    "G46": "wholesale",
    "G47": "retail",
    "H52": "warehousing",
}


@dataclass(frozen=True, eq=False)
class FirmList:
    """All that `[firms]` lists. `vehicles` has the columns that `no_vehicles` describes."""

    firms: ListedFirms
    rows_of_sector: dict[str, np.ndarray]
    depots: Depots
    vehicles: pd.DataFrame
    notes: list[str]


def with_register(
    settings: Settings, zones: Zones, files: Mapping[str, Path]
) -> tuple[Settings, Zones, FirmList]:
    """Read the lists of `[firms]`. Returns the settings and zones with their sectors, and the lists."""
    spec = settings.firms
    assert spec is not None
    if any(name and key not in files for key, name in spec.named_files().items()):
        raise InputError  # a missing file has been reported already
    firms = (
        read_register(files["firms.file"], spec, zones, settings.zones.crs)
        if spec.file
        else ListedFirms.nobody()
    )
    settings, zones, rows_of_sector = _with_sectors(settings, zones, firms)
    notes = [*firms.notes, *_rival_sectors(settings.sectors, rows_of_sector)]

    depots = Depots(firms.id[:0], firms.identity[:0], firms.zone[:0], firms.xy_km[:0])
    vehicles = no_vehicles()
    if spec.depots:
        depots, vehicles = read_depots(files["firms.depots.file"], spec.depots, settings, zones, notes)
    if spec.vehicles:
        listed = read_vehicles(
            files["firms.vehicles.file"], spec.vehicles, settings, (firms.id, depots.id), notes
        )
        # A depot whose vehicles are listed one by one has those, and not also the totals of its own row.
        vehicles = pd.concat([vehicles[~vehicles.depot.isin(listed.depot)], listed], ignore_index=True)
    return settings, zones, FirmList(firms, rows_of_sector, depots, vehicles, notes)


def _with_sectors(
    settings: Settings, zones: Zones, firms: ListedFirms
) -> tuple[Settings, Zones, dict[str, np.ndarray]]:
    """Give each firm a sector, and return the firms' rows by its name.

    A firm joins the scenario's sector of its industry, or else a new one. Where a sector has figures of its
    own, the listed firms are part of them. The zones gain the columns `listed_firms_X` and `listed_jobs_X`
    for each industry X that has a sector.
    """
    sectors = dict(settings.sectors)
    industries, where = np.unique(firms.industry, return_inverse=True)
    names = {}
    for industry in industries.tolist():
        names[industry], sector = _sector_for(industry, settings.sectors)
        sectors[names[industry]] = sector
    sector_of_firm = np.array([names[industry] for industry in industries.tolist()])[where]
    rows_of_sector = {name: np.flatnonzero(sector_of_firm == name) for name in sorted(set(names.values()))}

    columns = zones.columns
    for name, rows in rows_of_sector.items():
        sector = sectors[name]
        figures = {}
        for key, column, weights in (
            ("establishments", f"listed_firms_{sector.industry}", None),
            ("employees", f"listed_jobs_{sector.industry}", firms.employees[rows]),
        ):
            columns = columns.adding(column, np.bincount(firms.zone[rows], weights, len(zones)).astype(float))
            figures[key] = _at_least(getattr(sector, key), column, zones)
        sectors[name] = sector.model_copy(update=figures)
    settings = settings.model_copy(update={"sectors": sectors})
    return settings, replace(zones, columns=columns), rows_of_sector


def _sector_for(industry: str, sectors: dict[str, Sector]) -> tuple[str, Sector]:
    """Return the sector of an industry's firms, and its name: one of the scenario's, or else a new one."""
    section = industry[0]
    for wanted in (industry, section):
        if fitting := [name for name, sector in sectors.items() if sector.industry == wanted]:
            return min(fitting), sectors[min(fitting)]
    kept = industry if industry in _DIVISIONS_APART else section
    name = _DIVISIONS_APART.get(kept) or INDUSTRIES[section].name.replace(" ", "_")
    while name in sectors:
        name = f"listed_{name}"
    return name, Sector(establishments=0, employees=0, industry=kept)


def _at_least(formula: Formula, column: str, zones: Zones) -> str:
    """Return a formula that is never below a column. One from a run's `resolved.toml` is so already."""
    if formula == 0:
        return column
    if column in str(formula):
        return str(formula)
    own = f"column({formula!r})" if formula in zones else formula
    return f"max({own}, {column})"


def _rival_sectors(sectors: dict[str, Sector], listed: dict[str, np.ndarray]) -> Iterator[str]:
    for name in listed:
        industry = sectors[name].industry
        if rivals := [other for other in sectors if other != name and sectors[other].industry == industry]:
            yield (
                f"firms: the register's firms of industry {industry} join the sector '{name}' and not "
                f"'{rivals[0]}'; to part them, give each sector a division, such as \"C10\""
            )
