"""Flows from a square table, with zone codes down its first column and across its header."""

from dataclasses import replace

import numpy as np

from scenarios.errors import InputError, Problems, suggest
from scenarios.region.flows.amounts import in_tonnes, refuse_impossible
from scenarios.region.flows.codes import may_leave_out, not_a_zone, refuse_unknown_rows, zone_places, zones_of
from scenarios.region.flows.options import FlowOptions
from scenarios.region.skims.orientation import destinations_run_down, repeated_or_alone
from scenarios.region.sums import margins
from scenarios.region.zones.reading import Zones
from scenarios.tables import Table
from scenarios.tables.column import Column
from scenarios.tables.numbers import is_number
from scenarios.tables.suspects import missing_codes


def square_tonnes(table: Table, options: FlowOptions, zones: Zones, notes: list[str]) -> np.ndarray:
    headers = table.columns[1:]
    across = zone_places(table.path, headers, zones, notes)
    if (across < 0).all():
        raise InputError(
            *(
                f"{table.path}: has no column '{name}', nor zone codes across its header; set {key}: "
                f"{suggest(name, table.columns)}"
                for key, name in (("origin", options.origin), ("destination", options.destination))
                if name not in table
            )
        )
    if options.columns or options.tonnes != FlowOptions().tonnes:
        raise InputError(
            f"{table.path}: a square table has no named columns; remove tonnes, total and columns"
        )
    down = zones_of(table, table.columns[0], zones, notes)
    problems = Problems()
    totals = _square_margins(table, down, across)
    with problems.catching():
        refuse_unknown_rows(table, {table.columns[0]: down}, options, zones, totals)
    for name, place in zip(headers, across, strict=True):
        if (
            place < 0
            and name not in totals
            and not may_leave_out(name, options, zones)
            and table[name].dtype.kind == "f"
        ):
            problems.append(f"{table.path}: in the header, {not_a_zone(name, zones)}")
    table = table.take(down >= 0)
    down = down[down >= 0]
    for kind, places in (("row", down), ("column", across[across >= 0])):
        repeated = np.flatnonzero(np.bincount(places) > 1)
        problems += [
            f"{table.path}: zone {zones.ids[k]} has more than one {kind}; keep one" for k in repeated
        ]
    tonnes = np.zeros((len(zones), len(zones)))
    for name, place in zip(headers, across, strict=True):
        with problems.catching():
            if place >= 0:
                tonnes[down, place] = values = table.numbers(name)
                refuse_impossible(table, values, f"column '{name}'")
    Problems(problems[:20]).raise_if_any()
    notes += [
        f"{table.path}: some cells are {code:.9g}, which is read as tonnes; if it means unknown, "
        f"set missing = [{code:.9g}]"
        for code in missing_codes(tonnes)
        if code >= 999
    ]
    cells = [name for name, place in zip(headers, across, strict=True) if place >= 0]
    tonnes[down] *= _unit_by_row(table, cells, options, notes)[:, None]
    if place := destinations_run_down(table, cells, options.origin, options.destination):
        notes.append(f"{table.path}: read with destinations down and origins across, as '{place}' says")
        return tonnes.T
    return tonnes


def _unit_by_row(table: Table, cells: list[str], options: FlowOptions, notes: list[str]) -> np.ndarray:
    """The tonnes in one unit of each row. The corner and the headings speak of all the `cells`."""
    corner = table.column(table.columns[0])
    headings = [text for name in cells for text in table.column(name).headings if not is_number(text)]
    labels = dict.fromkeys([corner.name, *corner.headings, *repeated_or_alone(headings)])
    whole = replace(Column.of("flow", np.ones(len(table))), is_computed=False)
    whole = replace(whole, headings=tuple(labels), captions=corner.captions)
    return in_tonnes(table.with_columns([whole]), whole.name, np.ones(len(table)), options, notes)


def _square_margins(table: Table, down: np.ndarray, across: np.ndarray) -> set[str]:
    if (down >= 0).all() and (across >= 0).all():
        return set()
    labels, where = table.labels(table.columns[0])
    headers = table.columns[1:]
    cells = np.column_stack([table.parsed(name).values for name in headers])
    rows = {labels[where[k]] for k in margins(cells[:, across >= 0], down < 0)}
    return rows | {headers[k] for k in margins(cells[down >= 0].T, across < 0)}
