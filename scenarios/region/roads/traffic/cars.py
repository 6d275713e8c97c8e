"""A period's car trips between zones, from an OMX file or a table of pairs."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from scenarios.errors import InputError, suggest
from scenarios.region.account import Account, some
from scenarios.region.roads.drawn import amounts
from scenarios.region.roads.network import Network
from scenarios.region.roads.spec import RoadsSpec
from scenarios.region.skims.omx import is_hdf5, open_omx
from scenarios.region.zones.codes import clean_code, match_codes
from scenarios.region.zones.reading import Zones
from scenarios.tables import Table, TableOptions, read_table
from scenarios.tables.grid import fold
from scenarios.tables.shaping import doubts_on, name_rows, names_read

_ORIGINS = ("origin", "o_zone_id", "orig_taz", "from")
_DESTINATIONS = ("destination", "d_zone_id", "dest_taz", "to")
_TRIPS = ("trips", "volume", "total", "cars")
_PERIOD_COLUMN = re.compile(r"(time_?|demand_?)?period(_name)?|tod|time_of_day|time_?slice")
_WHOLE_DAY = re.compile(r"(?<![a-z0-9])(daily|all_?day|day|24_?h\w*|aadt|adt)(?![a-z])")


class Trips(NamedTuple):
    """Trips by pair. A zone is a position among the study's, or -1, and `strangers` are their codes."""

    origin: np.ndarray
    destination: np.ndarray
    cars: np.ndarray
    strangers: list[str]


class CarReader:
    """Reads the cars of one period, and keeps an `account` of the file."""

    def __init__(self, path: Path, name: str, spec: RoadsSpec, zones: Zones) -> None:
        self.account = Account(path)
        self._path = path
        self._name = name
        self._spec = spec
        self._period = spec.periods[name]
        self._zones = zones

    def cars_an_hour(self, network: Network, distance_km: np.ndarray) -> pd.DataFrame:
        """Read `origin`, `destination` and `trips` for the pairs of different zones that a road joins."""
        if is_hdf5(self._path) or self._path.suffix.lower() == ".omx":
            trips = self._from_omx()
        else:
            trips = self._spec.or_as_the_links(self._period, self._from_table)
        if not trips.cars.any():
            raise InputError(f"{self._path}: holds no trips; fill them in, or remove cars from the period")
        known = self._in_the_study(trips)
        rows = pd.DataFrame({"origin": trips.origin, "destination": trips.destination, "trips": trips.cars})
        rows["trips"] *= self._period.cars_factor / self._period.length_h
        rows = rows[known & (trips.origin != trips.destination) & (trips.cars > 0)]
        km = distance_km[rows.origin, rows.destination]
        if (roadless := np.isinf(km)).any():
            self.account.remark(f"{roadless.sum():,} pair(s) with no road are left out")
        roads = network.is_road & ~network["is_connector"]
        room = network["km"][roads] @ network["capacity"][roads]
        if room and (load := km[~roadless] @ rows.trips[~roadless] / room) > 1:
            self.account.remark(
                f"its cars would fill all the roads to {load:.1f} times their capacity; check that they are "
                f"those of the period {self._name} alone, or set cars_factor"
            )
        return rows[~roadless]

    def _in_the_study(self, trips: Trips) -> np.ndarray:
        known = (trips.origin >= 0) & (trips.destination >= 0)
        share = trips.cars[~known].sum() / trips.cars.sum()
        lost = f"{share:.1%} of its trips"
        if share > 0.5:
            raise InputError(
                f"{self._path}: {lost} are between zones that the study lacks ({some(trips.strangers)}); "
                "correct the codes"
            )
        if not known.all():
            self.account.remark(f"{lost} are left out, as the study lacks the zones {some(trips.strangers)}")
        return np.asarray(known)

    def _question_name(self, name: str) -> None:
        """Note a matrix or column whose name is that of the whole day, or of another period."""
        words = set(re.split(r"[\W_]+", name.lower()))
        others = [other for other in self._spec.periods if other.lower() in words]
        is_whole_day = _WHOLE_DAY.search(name.lower()) and self._period.length_h < 12
        if (others or is_whole_day) and self._name.lower() not in words and self._period.cars_factor == 1:
            self.account.remark(
                f"all of '{name}' is put into the period {self._name}; if it is another time's, set "
                "cars_matrix or cars_factor"
            )

    def _from_omx(self) -> Trips:
        period = self._period
        if period.filter is not None or period.columns:
            raise InputError(f"{self._path}: OMX has no rows or columns; remove filter and columns")
        notes: list[str] = []
        with open_omx(self._path, self._zones, period.lookup, notes) as file:
            name = period.cars_matrix or (file.names[0] if len(file.names) == 1 else "")
            if name not in file.names:
                raise InputError(
                    f"{self._path}: set cars_matrix to one of its matrices: {suggest(name, file.names)}"
                )
            down, across = file.axes(name, may_lack_zones=True)
            if len(set(zones := down.places[down.places >= 0])) < len(zones):
                notes.append(
                    f"{self._path}: its lookup names a zone more than once, and those rows are added up"
                )
            found = []
            empty = 0
            for start, strip in file.strips(name, period):
                empty += np.isnan(strip).sum()
                i, j = np.nonzero(np.nan_to_num(strip))
                found.append((down.places[start + i], across.places[j], strip[i, j]))
        origin, destination, count = (np.concatenate(part) for part in zip(*found, strict=True))
        if ((count < 0) | np.isinf(count)).any():
            raise InputError(
                f"{self._path}: the matrix '{name}' has negative or infinite trips; correct them, or list "
                "such codes under missing"
            )
        self.account.add(notes)
        if empty:
            self.account.remark(f"{empty:,} cell(s) of '{name}' are missing, and are taken as no trips")
        self._question_name(name)
        return Trips(origin, destination, count, [*down.strangers, *across.strangers])

    def _from_table(self, options: TableOptions) -> Trips:
        wanted = (
            _ORIGINS,
            _DESTINATIONS,
            (self._period.cars_matrix,) if self._period.cars_matrix else _TRIPS,
        )
        table = read_table(self._path, options, expect=[name for names in wanted for name in names])
        origin, destination, trips = (next((n for n in names if n in table), names[0]) for names in wanted)
        table.column(trips)  # raises if it is missing
        table = self._of_this_period(table, options)
        count = table.in_unit(trips, amounts(table, trips), "count", table.notes)
        ends = np.concatenate([table.text(origin), table.text(destination)])
        self.account.add([*table.notes, *doubts_on(table, trips)])
        if (empty := np.isnan(count)).any():
            self.account.remark(f"{trips} is empty in {name_rows(table, empty)}, which is taken as no trips")
        codes, where = np.unique(ends, return_inverse=True)
        self._question_repeats(table, where.reshape(2, -1), {origin, destination, trips})
        self._question_name(trips)
        places = match_codes(
            [clean_code(code, self._zones.prefix) for code in codes.tolist()], self._zones.ids
        )
        i, j = places[where].reshape(2, -1)
        return Trips(i, j, np.nan_to_num(count), codes[places < 0].tolist())

    def _of_this_period(self, table: Table, options: TableOptions) -> Table:
        """Keep this period's rows of a table that has a column of periods, unless a filter has chosen."""
        filtered = {fold(name) for name in names_read(options)}
        for column in table.columns:
            if not _PERIOD_COLUMN.fullmatch(fold(column)) or fold(column) in filtered:
                continue
            values = table.text(column)
            own = np.char.lower(values) == self._name.lower()
            if not own.any() and len(set(values)) > 1:
                raise InputError(
                    f"{self._path}: the column {column} has several periods ({some(values)}), and none is "
                    f"{self._name}; choose with the period's filter, as in \"{column} == '{values[0]}'\""
                )
            if own.any():
                table = table.take(own)
            elif len(values):
                self._question_name(values[0])
        return table

    def _question_repeats(self, table: Table, pairs: np.ndarray, read: set[str]) -> None:
        """Note the pairs that have several rows, with the columns that tell those rows apart."""
        pair = pd.Series(pairs[0] * (pairs.max(initial=0) + 1) + pairs[1])
        if not (repeated := pair.duplicated().to_numpy()).any():
            return
        others = [name for name in table.columns if fold(name) not in set(map(fold, read))]
        differing = [n for n in others if pd.Series(table.labels(n)[1]).groupby(pair).nunique().max() > 1]
        self.account.remark(
            f"pairs are repeated in {name_rows(table, repeated)}, and their trips are added up"
            + (f"; to choose by {some(differing)}, give the period a filter" if differing else "")
        )
