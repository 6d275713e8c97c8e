"""Read the user's lists of carriers' depots, and of the vehicles that firms and carriers own."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from scenarios.demand.register.rows import identities, ids_of, labelled, note_on
from scenarios.errors import InputError, suggest
from scenarios.parsing.quantities import Quantity
from scenarios.region.account import some
from scenarios.region.gis.files import read_attributes
from scenarios.region.points import NOWHERE, OUTSKIRTS_KM, loose_numbers, read_points
from scenarios.region.zones.codes import match_codes
from scenarios.region.zones.reading import Zones
from scenarios.settings import Settings
from scenarios.settings.demand.firms import DepotsSpec, VehiclesSpec
from scenarios.tables import Table
from scenarios.tables.grid import fold
from scenarios.tables.table import listed

NOBODY = -1
UNKNOWN_YEAR = 0
_FLEET = Quantity("count", 1, 5000)
_MOST_VEHICLES = 5_000_000
_OLDEST_YEARS = 60


@dataclass(frozen=True, eq=False)
class Depots:
    """The places where the user's carriers keep their trucks. `identity` keys a depot's draws."""

    id: np.ndarray
    identity: np.ndarray
    zone: np.ndarray
    xy_km: np.ndarray  # NaN for a depot of which only the zone is known


def no_vehicles() -> pd.DataFrame:
    """Return an empty list of vehicles.

    Each row of such a list is one vehicle. It has a `vehicle_type`, as a position in the scenario's, and a
    `model_year` or `UNKNOWN_YEAR`. Its owner is a `firm` or a `depot`, by row, and the other is `NOBODY`.
    """
    return pd.DataFrame(columns=["firm", "depot", "vehicle_type", "model_year"], dtype=np.int64)


def read_depots(
    path: Path, spec: DepotsSpec, settings: Settings, zones: Zones, notes: list[str]
) -> tuple[Depots, pd.DataFrame]:
    """Read the depots, and the vehicles that any columns named after vehicle types give them."""
    expected = [spec.id or "carrier", *settings.vehicles]
    points = read_points(path, spec, expected, zones, settings.zones.crs, OUTSKIRTS_KM, may_have_totals=True)
    notes += points.table.notes
    ids = ids_of(points.table, spec.id, ("carrier", "depot", "firm", "id", "name"))
    names = labelled(points.table, ids)
    is_placed = points.zone != NOWHERE
    if not is_placed.any():
        raise InputError(
            f"{path}: none of its rows lies in a zone of the region; check crs and the positions"
        )
    notes += note_on(points.table, names, ~is_placed, "have no place in the region, and are left out")
    table = points.table.take(is_placed)
    zone = points.zone[is_placed]
    xy_km = points.xy_km[is_placed]
    depots = Depots(names[is_placed], identities(ids[is_placed], "depot", zone, xy_km, zones), zone, xy_km)

    fleets = [no_vehicles()]
    for vehicle_type, name in enumerate(settings.vehicles):
        if name in table:
            depot = np.repeat(np.arange(len(table)), _how_many(table, name, notes, blank=0))
            fleet = {"firm": NOBODY, "depot": depot, "vehicle_type": vehicle_type, "model_year": UNKNOWN_YEAR}
            fleets.append(pd.DataFrame(fleet))
    if len(fleets) == 1 and settings.firms is not None and settings.firms.vehicles is None:
        notes.append(
            f"{path}: no column is named after a vehicle type, so each depot serves only its neighbours; "
            'to give it a fleet, write for example columns = { articulated = "artics" }'
        )
    return depots, pd.concat(fleets, ignore_index=True)


def read_vehicles(
    path: Path,
    spec: VehiclesSpec,
    settings: Settings,
    owners: tuple[np.ndarray, np.ndarray],
    notes: list[str],
) -> pd.DataFrame:
    """Read a list with a row for each vehicle, or for several alike.

    `owners` are the ids of the listed firms and of the depots. An id that both have is the depot's.
    """
    table = read_attributes(path, spec, ("owner", "vehicle_type", "model_year"), None)
    notes += table.notes
    owner = ids_of(table, None, ("owner", "firm", "carrier"))
    firm, depot = (_rows_of(owner, ids) for ids in owners)
    has_owner = (firm != NOBODY) | (depot != NOBODY)
    if not has_owner.any():
        raise InputError(
            f"{path}: no `owner`, such as '{owner[0] if len(owner) else ''}', is a listed firm or depot; "
            'name the column of their ids, as in columns.owner = "NAME"'
        )
    vehicle_type = _types(table, spec, list(settings.vehicles))
    names = labelled(table, owner)
    notes += note_on(table, names, ~has_owner, "belong to no listed firm or depot, and are left out")
    is_unknown = has_owner & (vehicle_type < 0)
    unknown = some(map(repr, table.text("vehicle_type")[is_unknown].tolist()))
    fate = f"are of no known type ({unknown}; `types` can say what a word means), and are left out"
    notes += note_on(table, names, is_unknown, fate)

    vehicles = pd.DataFrame(
        {
            "firm": np.where(depot == NOBODY, firm, NOBODY),
            "depot": depot,
            "vehicle_type": vehicle_type,
            "model_year": _model_years(table, names, settings.year, notes),
        }
    )
    count = _how_many(table, "vehicles", notes, blank=1) if "vehicles" in table else 1
    return vehicles.iloc[np.repeat(np.arange(len(table)), count * (has_owner & ~is_unknown))]


def _rows_of(owner: np.ndarray, ids: np.ndarray) -> np.ndarray:
    """Find each owner among some ids. Of several establishments with one id, the first is meant."""
    distinct, first = np.unique(ids.astype(str), return_index=True)
    found = match_codes(owner.tolist(), distinct.tolist())
    return np.append(first, NOBODY)[found]


def _types(table: Table, spec: VehiclesSpec, known: list[str]) -> np.ndarray:
    """Return each row's position among the vehicle types, or -1."""
    for name in spec.types.values():
        if name not in known:
            raise InputError(f"types: there is no vehicle type '{name}': {suggest(name, known)}")
    meanings = {fold(word): known.index(name) for word, name in ({n: n for n in known} | spec.types).items()}
    labels, where = table.labels("vehicle_type")
    return np.array([meanings.get(fold(label), -1) for label in labels])[where]


def _model_years(table: Table, names: np.ndarray, year: int, notes: list[str]) -> np.ndarray:
    """Return each row's model year. One after the scenario's year counts as that year."""
    if "model_year" not in table:
        notes.append(f"{table.path}: has no column model_year, so the vehicles' ages are drawn")
        return np.full(len(table), UNKNOWN_YEAR)
    years = loose_numbers(table, "model_year")
    is_known = (years >= year - _OLDEST_YEARS) & (years <= year + _OLDEST_YEARS)
    notes += note_on(table, names, ~is_known, "have no readable model_year, so their ages are drawn")
    notes += note_on(
        table, names, is_known & (years > year), f"are newer than year = {year}, and count as new"
    )
    return np.where(is_known, np.minimum(years, year), UNKNOWN_YEAR).astype(np.int64)


def _how_many(table: Table, column: str, notes: list[str], blank: int) -> np.ndarray:
    count = np.nan_to_num(table.measured(column, _FLEET, notes), nan=blank)
    wrong = np.flatnonzero((count < 0) | (count % 1 != 0) | (np.cumsum(count) > _MOST_VEHICLES))
    if len(wrong):
        fix = f"give whole numbers from 0, and at most {_MOST_VEHICLES:,} in all"
        raise InputError(
            *listed(table.path, wrong, lambda i: f"row {table.rows[i]}: {column} = {count[i]:g}; {fix}")
        )
    return count.astype(np.int64)
