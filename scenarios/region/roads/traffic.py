"""The other traffic of each period: speeds or volumes by link, or car trips between zones."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from scenarios.errors import InputError, Problems, suggest
from scenarios.region.roads.attributes import FASTEST_KMH, Drawn, amounts, some
from scenarios.region.roads.network import Network
from scenarios.region.roads.spec import KMH_PER, Period, RoadsSpec
from scenarios.region.zones.codes import clean_code, match_codes
from scenarios.region.zones.reading import Zones
from scenarios.tables import Table, read_table
from scenarios.tables.shaping import derived, name_rows

_TRIP_COLUMNS = (
    ("origin", "o_zone_id", "orig_taz", "from"),
    ("destination", "d_zone_id", "dest_taz", "to"),
    ("trips", "volume", "total", "cars"),
)
_JAMMED = 3  # volume over capacity that no typical link can have


def with_traffic(
    network: Network,
    drawn: Drawn,
    spec: RoadsSpec,
    files: Mapping[str, Path],
    zones: Zones,
    has_road: np.ndarray,
) -> Network:
    table, row = _by_link(network, drawn, spec, files.get("roads.traffic_file"))
    speeds, volumes, cars, problems = {}, {}, {}, Problems()
    for name, period in spec.periods.items():
        with problems.catching(f"roads.periods.{name}"):
            if period.speed:
                kmh = _values(table, period.speed, row) * KMH_PER[spec.speed_unit or drawn.speed_unit]
                if (kmh > FASTEST_KMH).any():
                    raise InputError(f"{table.path}: {period.speed} is over {FASTEST_KMH} km/h; correct it")
                # A figure for a whole segment is no reason to drive its ramps faster.
                speeds[name] = np.where(kmh > 0, np.minimum(kmh, network["speed_kmh"]), network["speed_kmh"])
            elif period.volume:
                volumes[name] = np.nan_to_num(_values(table, period.volume, row)) / period.length_h
                loads = (volumes[name] / network["capacity"])[volumes[name] > 0]
                if len(loads) and np.median(loads) > _JAMMED:
                    raise InputError(
                        f"{table.path}: {period.volume} is typically over {_JAMMED} times the capacity; "
                        "it should count the cars of this period in one direction"
                    )
            elif period.cars:
                path = files[f"roads.periods.{name}.cars"]
                trips = _car_trips(path, period, zones, drawn.notes)
                cars[name] = trips[driven := has_road[trips.origin, trips.destination]]
                if not driven.all():
                    drawn.notes.append(f"{path}: {(~driven).sum():,} pair(s) with no road are left out")
    problems.raise_if_any()
    return replace(network, speeds_kmh=speeds, volumes=volumes, cars=cars)


def _by_link(network: Network, drawn: Drawn, spec: RoadsSpec, path: Path | None) -> tuple[Table, np.ndarray]:
    """The table that has the traffic, and each link's row in it or -1."""
    if path is None:
        return drawn.table, network["row"]
    table = read_table(path, expect=[spec.traffic_key])
    codes, own = table.text(spec.traffic_key), drawn.table.text(spec.traffic_key)
    if (twice := pd.Series(codes).duplicated().to_numpy() & (codes != "")).any():
        raise InputError(
            f"{path}: {spec.traffic_key} is repeated in {name_rows(table, twice)}; keep one of each"
        )
    row = np.where(own == "", -1, match_codes(own.tolist(), codes.tolist()))
    if (row < 0).all():
        raise InputError(f"{path}: no {spec.traffic_key} is that of a link; correct roads.traffic_key")
    if (row < 0).any():
        drawn.notes.append(
            f"{path}: has no row for {(row < 0).sum():,} of {len(row):,} links, which flow freely"
        )
    return table, np.append(row, -1)[network["row"]]


def _values(table: Table, formula: str, row: np.ndarray) -> np.ndarray:
    table = table if formula in table else derived(table, {formula: formula})
    return np.append(amounts(table, formula), np.nan)[row]


def _car_trips(path: Path, period: Period, zones: Zones, notes: list[str]) -> pd.DataFrame:
    origins, destinations, trips = (_omx if path.suffix.lower() == ".omx" else _long)(path, period)
    codes, where = np.unique(np.concatenate([origins, destinations]), return_inverse=True)
    places = match_codes([clean_code(code, zones.prefix) for code in codes.tolist()], zones.ids)
    origin, destination = places[where].reshape(2, -1)
    known = (origin >= 0) & (destination >= 0)
    lost = f"{trips[~known].sum() / max(trips.sum(), 1e-9):.1%} of its trips"
    strangers = some(codes[places < 0].astype(str))
    if trips[~known].sum() > trips[known].sum():
        raise InputError(
            f"{path}: {lost} are between zones that the study lacks ({strangers}); correct the codes"
        )
    if not known.all():
        notes.append(f"{path}: {lost} are left out, as the study lacks the zones {strangers}")
    rows = pd.DataFrame({"origin": origin, "destination": destination, "trips": trips})
    rows["trips"] *= period.cars_factor / period.length_h
    return rows[known & (origin != destination) & (trips > 0)]


def _long(path: Path, period: Period) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    wanted = (*_TRIP_COLUMNS[:2], (period.cars_matrix,) if period.cars_matrix else _TRIP_COLUMNS[2])
    table = read_table(path, expect=[name for names in wanted for name in names])
    origin, destination, trips = (next((n for n in names if n in table), names[0]) for names in wanted)
    table.column(trips)  # raises if it is missing
    return table.text(origin), table.text(destination), np.nan_to_num(amounts(table, trips))


def _omx(path: Path, period: Period) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    import openmatrix

    try:
        with openmatrix.open_file(str(path)) as file:
            names, lookups = file.list_matrices(), file.list_mappings()
            name = period.cars_matrix or (names[0] if len(names) == 1 else "")
            if name not in names:
                raise InputError(f"{path}: set cars_matrix to one of its matrices: {suggest(name, names)}")
            trips = np.nan_to_num(np.array(file[name], float))
            codes = np.array(file.map_entries(lookups[0])) if lookups else np.arange(len(trips)) + 1
    except (OSError, RuntimeError, LookupError):
        raise InputError(f"{path}: cannot be read as an OMX file; export it again") from None
    if (trips < 0).any():
        raise InputError(f"{path}: the matrix '{name}' has negative trips; correct them")
    origin, destination = np.nonzero(trips)
    codes = codes.astype(str) if codes.dtype.kind == "S" else codes
    return codes[origin], codes[destination], trips[origin, destination]
