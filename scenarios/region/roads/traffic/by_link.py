"""A period's speeds or volumes, from the table of links or from `traffic_file`."""

from pathlib import Path

import numpy as np
import pandas as pd

from scenarios.errors import InputError
from scenarios.region.gis.files import read_attributes
from scenarios.region.roads.attributes.columns import BACK
from scenarios.region.roads.drawn import Drawn, link_ids
from scenarios.region.roads.network import Network
from scenarios.region.roads.spec import FASTEST_KMH, Period, RoadsSpec
from scenarios.region.zones.codes import match_codes
from scenarios.tables import Table, TableOptions
from scenarios.tables.shaping import derived, doubts_on, kept_rows, marked, name_rows

_JAMMED = 3  # volume over capacity that no typical link can have
_CRAWLING_KMH = 3
_USUAL_SHARE_OF_FREE_SPEED = (0.3, 1.25)


class LinkTraffic:
    """Reads the columns that periods name. Notes go to the account of the network."""

    def __init__(self, network: Network, drawn: Drawn, spec: RoadsSpec, traffic_file: Path | None) -> None:
        self._network = network
        self._drawn = drawn
        self._spec = spec
        self._file = traffic_file
        self._path = traffic_file or drawn.table.path
        self._tables: dict[str, tuple[Table, np.ndarray]] = {}  # by the options that each was read with

    def speeds_kmh(self, period: Period, formula: str) -> np.ndarray:
        free_kmh = self._network["speed_kmh"]
        kmh = self._values(period, formula, "km/h")
        if (kmh > FASTEST_KMH).any():
            raise InputError(f"{self._path}: {formula} is over {FASTEST_KMH} km/h; correct it")
        given = kmh > 0
        if not given.any() or np.median(kmh[given]) < _CRAWLING_KMH:
            raise InputError(
                f"{self._path}: {formula} is typically under {_CRAWLING_KMH} km/h; it should be a speed in "
                f"{self._drawn.speed_unit}, not a ratio or a time"
            )
        low, high = _USUAL_SHARE_OF_FREE_SPEED
        if not low <= (share := np.median(kmh[given] / free_kmh[given])) <= high:
            self._note(
                f"{formula} is typically {share:.0%} of the free speed, and is never taken above it; check "
                f"that both are in {self._drawn.speed_unit}"
            )
        # A figure for a whole segment is no reason to drive its ramps faster.
        return np.asarray(np.where(given, np.minimum(kmh, free_kmh), free_kmh))

    def cars_an_hour(self, period: Period, formula: str) -> np.ndarray:
        cars = np.nan_to_num(self._values(period, formula, "count")) / period.length_h
        loads = (cars / self._network["capacity"])[cars > 0]
        if len(loads) and np.median(loads) > _JAMMED:
            raise InputError(
                f"{self._path}: {formula} is typically over {_JAMMED} times the capacity; "
                "it should count the cars of this period in one direction"
            )
        if len(loads) and np.median(loads) > 1:
            self._note(
                f"{formula} is over the capacity of most links; check that it is this period's, one way"
            )
        return np.asarray(cars)

    def _note(self, text: str) -> None:
        self._drawn.account.add([f"{self._path}: {text}"])

    def _values(self, period: Period, formula: str, unit: str) -> np.ndarray:
        """Read a column or an expression by link, with NaN where there is no value."""
        return self._spec.or_as_the_links(period, lambda options: self._read(options, formula, unit))

    def _read(self, options: TableOptions, formula: str, unit: str) -> np.ndarray:
        key = options.model_dump_json(include=set(TableOptions.model_fields))
        if key not in self._tables:
            self._tables[key] = self._table(options, formula)
        table, row = self._tables[key]
        doubts = doubts_on(table, formula)
        table = table if formula in table else derived(table, {formula: formula})
        values = np.append(self._drawn.measured(table, formula, unit), np.nan)[row]
        if formula + BACK in table:
            back = np.append(self._drawn.measured(table, formula + BACK, unit), np.nan)[row]
            values = np.where((self._network["direction"] < 0) & ~np.isnan(back), back, values)
        if np.isnan(values).all():
            raise InputError(
                f"{self._path}: {formula} has no value for any link; fill it in, or name another"
            )
        self._drawn.account.add(doubts)
        is_empty = np.isnan(values) & (row >= 0) & ~self._network["is_connector"]
        if is_empty.any():
            rows = name_rows(table, np.isin(np.arange(len(table)), row[is_empty]))
            self._note(f"{formula} is empty in {rows}, so those links flow freely")
        return np.asarray(values)

    def _table(self, options: TableOptions, formula: str) -> tuple[Table, np.ndarray]:
        """Read the table that has the traffic. Returns it, and each link's row in it or -1."""
        links = self._drawn.table
        key = self._spec.traffic_key
        if self._file is None:
            table = kept_rows(derived(marked(links, options), options.columns), options.filter)
            row = pd.Index(table.rows).get_indexer(links.rows)
        else:
            table = read_attributes(self._file, options, [key, formula], None)
            row = self._rows_by_key(table, link_ids(links) if key == "link_id" else links.text(key))
        self._drawn.account.add(table.notes)
        if (row < 0).any():
            self._note(f"has no row for {(row < 0).sum():,} of {len(row):,} links, which flow freely")
        return table, np.append(row, -1)[self._network["row"]]

    def _rows_by_key(self, table: Table, own: np.ndarray) -> np.ndarray:
        key = self._spec.traffic_key
        codes = table.text(key)
        if (twice := pd.Series(codes).duplicated().to_numpy() & (codes != "")).any():
            raise InputError(
                f"{table.path}: {key} is repeated in {name_rows(table, twice)}; keep one of each, or choose "
                "between them with the period's filter"
            )
        row = np.where(own == "", -1, match_codes(own.tolist(), codes.tolist()))
        if (row < 0).all():
            raise InputError(f"{table.path}: no {key} is that of a link; correct roads.traffic_key")
        return row
