"""Guess the columns, the unit and the period of a table of flows."""

import numpy as np

from scenarios.presets import guessing
from scenarios.presets.starter.draft import Draft, times
from scenarios.tables import Table

FLOWS = "commodities.goods.flows"
_MOST_DAILY_TONNES_A_JOB = 2


def put_flows(draft: Draft, table: Table, codes: list[str], jobs: float, is_american: bool) -> None:
    """Write how to read the flows. Tonnes that are too many for a day of so many `jobs` are a year's."""
    amounts = guessing.numeric(table)
    unit = 1.0
    names = [table.path.stem]
    if guessing.is_square(table, codes):
        amounts = [name for name in amounts if name != table.columns[0]]
    elif len(ends := guessing.flow_ends(table, codes)) == 2:
        for key, name in zip(("origin", "destination"), ends, strict=True):
            draft.put(f"{FLOWS}.{key}", name)
        if amounts := guessing.tonnages([name for name in amounts if name not in ends]):
            unit = guessing.tonnes_in_one(amounts[0], is_american)
            names = [amounts[0], *names]
            draft.put(f"{FLOWS}.tonnes", " + ".join(times(unit, name) for name in amounts))
    tonnes = unit * sum(np.nansum(table.parsed(name).values) for name in amounts)
    days = guessing.weekdays(names) or (guessing.YEAR if tonnes > _MOST_DAILY_TONNES_A_JOB * jobs else 1)
    period = "a year" if days == guessing.YEAR else "a weekday" if days == 1 else f"in {days:g} weekdays"
    draft.put(f"{FLOWS}.days", days, f"guessed: {'tonnes' if unit == 1 else 'the unit, and flows'} {period}")
