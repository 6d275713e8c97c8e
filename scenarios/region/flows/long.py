"""Flows from a long table, with a row for each pair of zones."""

from contextlib import suppress
from itertools import permutations

import numpy as np

from scenarios.errors import InputError
from scenarios.parsing.documents import Formula
from scenarios.parsing.expressions import parse
from scenarios.parsing.quantities import quantity_of
from scenarios.region.flows.amounts import in_tonnes, refuse_impossible
from scenarios.region.flows.codes import refuse_unknown_rows, zones_of
from scenarios.region.flows.options import FlowOptions
from scenarios.region.pairs import PAIR_COLUMNS, pair_columns
from scenarios.region.skims.reading import Skims
from scenarios.region.sums import counted_once, margins
from scenarios.region.zones.reading import Zones
from scenarios.tables import Table
from scenarios.tables.column import Column
from scenarios.tables.shaping import doubts_on


def long_tonnes(
    table: Table, options: FlowOptions, zones: Zones, skims: Skims, notes: list[str]
) -> np.ndarray:
    i, j = (zones_of(table, column, zones, notes) for column in (options.origin, options.destination))
    ends = {options.origin: i, options.destination: j}
    totals = _margins(table, ends, _leniently(table, options.tonnes))
    refuse_unknown_rows(table, ends, options, zones, totals)
    inside = (i >= 0) & (j >= 0)
    table = table.take(inside)
    i = i[inside]
    j = j[inside]

    expression = parse(options.tonnes)
    by_pair = pair_columns(zones, skims, i, j)
    added = [Column.of(name, by_pair[name]) for name in PAIR_COLUMNS if name not in table]
    table = table.with_columns(column for column in added if column.name in expression.names)
    for name in expression.names:
        table.column(name)  # for its message, which names the file
    tonnes = table.numbers(expression.column) if expression.column else expression(table)
    if tonnes.dtype.kind != "f":
        raise InputError(f'{table.path}: tonnes = "{options.tonnes}" gives text; it should give numbers')
    refuse_impossible(table, tonnes, str(options.tonnes))
    notes += doubts_on(table, options.tonnes)
    tonnes = in_tonnes(table, options.tonnes, tonnes, options, notes)
    notes += quantity_of(FlowOptions, "tonnes").remarks(f"{table.path}: the flow", tonnes, table.rows)

    cells = i * len(zones) + j
    size = len(zones) ** 2
    keep = counted_once(table, cells, tonnes, notes) if expression.names else np.ones(len(table), bool)
    notes += _repeats_note(table.take(keep), cells[keep])
    return np.bincount(cells[keep], tonnes[keep], size).reshape(len(zones), -1)


def _repeats_note(table: Table, cells: np.ndarray) -> list[str]:
    pairs, rows = np.unique(cells, return_counts=True)
    if not (rows > 1).any():
        return []
    first, second = table.rows[cells == pairs[rows > 1][0]][:2]
    return [
        f"{table.path}: added up the rows of {(rows > 1).sum():,} pair(s) that are listed more than once, "
        f"such as rows {first} and {second}; add a `filter` if they should not be added"
    ]


def _leniently(table: Table, formula: Formula) -> np.ndarray:
    """The tonnes of all rows, also those outside the study, with NaN for any that cannot be read."""
    with suppress(InputError):
        values = parse(formula)(
            {name: table.parsed(name).values for name in parse(formula).names} | {"": table.rows}
        )
        if values.dtype.kind == "f":
            return values
    return np.full(len(table), np.nan)


def _margins(table: Table, ends: dict[str, np.ndarray], tonnes: np.ndarray) -> set[str]:
    """The codes that are no zones, but add up zones' tonnes: totals and subtotals under any name."""
    totals = set()
    for column, other in permutations(ends):
        labels, where = table.labels(column)
        rows = ends[other] >= 0
        if (ends[column] < 0).any() and rows.any():
            by_zone = np.zeros((len(labels), ends[other].max() + 1))
            np.add.at(by_zone, (where[rows], ends[other][rows]), tonnes[rows])
            totals |= {
                labels[k] for k in margins(by_zone, np.isin(range(len(labels)), where[ends[column] < 0]))
            }
    return totals
