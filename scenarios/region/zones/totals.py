"""Tell the totals and subtotals in a zone table from the zones, by whether they add up."""

from collections import Counter
from collections.abc import Callable, Iterator

import numpy as np

from scenarios.region.sums import Amounts, Sum, amount_columns, hints_at_total, is_called_total
from scenarios.region.zones.codes import is_total
from scenarios.region.zones.positions import POSITION_NAMES
from scenarios.tables import Table
from scenarios.tables.grid import fold
from scenarios.tables.table import listed


def find_totals(table: Table, key: str, codes: np.ndarray, among: np.ndarray, notes: list[str]) -> np.ndarray:
    """Which rows, of those marked in `among`, are totals. A doubtful one stays a zone, with a note."""
    found = np.zeros(len(table), bool)
    table = table.take(among)
    codes = codes[among]
    amounts = Amounts(amount_columns(table, [fold(key), *POSITION_NAMES]))
    labels = _labels(table, key, codes)
    named, called, hinted = (_marked(labels, test) for test in (is_total, is_called_total, hints_at_total))
    totals = (called & (codes == "")) | (named & _exceeds_the_rest(amounts.values, named))
    doubts: dict[int, str] = dict.fromkeys(np.flatnonzero(called).tolist(), "it is called a total")
    by_chance = np.log10(max(len(table), 1)) + 3
    while True:  # subtotals first, and then the totals of what is left
        sure = np.zeros(len(table), bool)
        for total in (*amounts.sums(~totals, 2 - called), *_by_code(amounts, codes, ~totals)):
            is_whole = len(total.parts) + 1 == (~totals).sum()
            is_head = not codes[total.row] or _heads(codes[total.row], codes[total.parts])
            is_hinted = hinted[total.row] and (total.digits > 2 or is_whole)
            if called[total.row] or is_hinted or (is_head and total.digits > by_chance - 1):
                sure[total.row] = True
            elif total.digits > by_chance - 2 * (is_whole and len(total.parts) > 2):
                first, last = table.rows[total.parts[[0, -1]]]
                doubts[total.row] = f"its values are the sums of rows {first} to {last}"
        if not sure.any():
            break
        totals |= sure
    notes += listed(table.path, table.rows[totals], lambda row: f"left out row {row} as a total, not a zone")
    notes += listed(
        table.path,
        [row for row in sorted(doubts) if not totals[row]],
        lambda row: (
            f"row {table.rows[row]} is taken as zone {codes[row]}, but {doubts[row]}; "
            "if it is a total or subtotal, remove it or add a `filter`"
        ),
    )
    found[among] = totals
    return found


def _labels(table: Table, key: str, codes: np.ndarray) -> list[tuple[list[str], np.ndarray]]:
    """The codes, and the words in the columns where a name would stand."""
    repeated = Counter(map(fold, table.columns))
    names = [name for name in [*table.columns[:4], "name"] if repeated[fold(name)] == 1]
    columns = [table.labels(name) for name in names if fold(name) != fold(key)]
    words = [(["" if text.isdigit() else text for text in texts], where) for texts, where in columns]
    return [(codes.tolist(), np.arange(len(codes))), *words]


def _marked(labels: list[tuple[list[str], np.ndarray]], test: Callable[[str], bool]) -> np.ndarray:
    """A column such as sex or year may say Total for every zone, and then it marks none."""
    marks = [np.array([test(text) for text in texts], bool)[where] for texts, where in labels]
    return np.any([mark & ~mark.all() for mark in marks], axis=0)


def _exceeds_the_rest(values: np.ndarray, marked: np.ndarray) -> np.ndarray:
    """Rows that no zone reaches in some column, or that have no amounts: totals of more than is listed."""
    filled = np.nan_to_num(values)
    larger = (filled > filled[~marked].max(axis=0, initial=0)).sum(axis=1)
    return np.asarray(3 * larger >= np.count_nonzero(filled, axis=1))


def _stem(code: str) -> str:
    """What the codes of a total's parts start with: 141 of 14100."""
    return code.rstrip("0")


def _heads(code: str, parts: np.ndarray) -> bool:
    """Whether a code stands above the others, as 14100 does above 14101 and 14130, or ES3 above ES30."""
    stem = _stem(code) if len(code) > 2 or not _stem(code) else code
    return all(part.startswith(stem) and (stem != code or len(part) > len(code)) for part in parts)


def _by_code(amounts: Amounts, codes: np.ndarray, among: np.ndarray) -> Iterator[Sum]:
    """Rows that add up those whose codes start like theirs, wherever these stand in the file."""
    rows = np.flatnonzero(among)[np.argsort(codes[among], kind="stable")]
    ordered = codes[rows].astype(str)
    for row in rows:
        for stem in {codes[row], _stem(codes[row]), _stem(codes[row]) + "0"} - {""}:
            start, stop = np.searchsorted(ordered, [stem, stem + "\uffff"])
            if stop - start > 2 and codes[row].startswith(stem):
                parts = np.sort(rows[start:stop])
                if total := amounts.sum_of(row, parts[parts != row]):
                    yield total
