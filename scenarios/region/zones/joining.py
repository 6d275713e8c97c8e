"""Further tables of zone statistics, joined to the zone table by code."""

from pathlib import Path
from typing import Annotated

import numpy as np

from scenarios.errors import InputError, Problems
from scenarios.parsing.documents import Formula
from scenarios.parsing.expressions import parse
from scenarios.parsing.quantities import NoUnit
from scenarios.region.gis.files import read_attributes
from scenarios.region.sums import counted_once
from scenarios.region.zones.codes import clean_code, match_codes, zeros_note
from scenarios.region.zones.columns import Written, ZoneColumns
from scenarios.tables import Table, TableOptions
from scenarios.tables.shaping import doubts_on
from scenarios.tables.table import listed


class ZoneTable(TableOptions):
    """With `sum`, the table gives one column: that formula added up over each zone's rows."""

    file: str
    id: str = "zone"
    sum: Annotated[Formula, NoUnit("the key that reads the new column gives its unit")] = None


def joined(
    columns: ZoneColumns, name: str, spec: ZoneTable, path: Path, prefix: str, notes: list[str]
) -> ZoneColumns:
    """`columns` with those of one more table. A column that is there already stays as it is."""
    table = read_attributes(path, spec, {spec.id}, None)
    labels, where = table.labels(spec.id)
    codes = [clean_code(label, prefix) for label in labels]
    places = match_codes(codes, columns.ids)
    notes += table.notes + zeros_note(path, codes, columns.ids, places)
    zone = places[where]
    if (zone < 0).all():
        raise InputError(
            f"{path}: no code in '{spec.id}' ({', '.join(labels[:3])}) is a zone "
            f"({', '.join(columns.ids[:3])}); set id to the column of zone codes"
        )
    table = table.take(zone >= 0)
    zone = zone[zone >= 0]
    if spec.sum is not None:
        values = parse(spec.sum)(table)
        notes += doubts_on(table, spec.sum)
        if values.dtype.kind != "f":
            raise InputError(f'{path}: sum = "{spec.sum}" gives text; it should give numbers')
        keep = counted_once(table, zone, values, notes) if parse(spec.sum).names else slice(None)
        return columns.adding(name, np.bincount(zone[keep], values[keep], len(columns.ids)))

    _check_one_each(table, zone, columns.ids)
    table = table.take(np.argsort(zone))
    for column in table.columns:
        if column not in columns:
            columns = columns.adding(column, Written(table, column))
    return columns


def _check_one_each(table: Table, zone: np.ndarray, ids: list[str]) -> None:
    rows = np.bincount(zone, minlength=len(ids))

    def describe(k: int) -> str:
        fix = "keep one, or give a `filter` or a `sum`" if rows[k] else "add one"
        return f"zone {ids[k]} has {rows[k]} rows; {fix}"

    Problems(listed(table.path, np.flatnonzero(rows != 1), describe)).raise_if_any()
