"""Telling an OMX file, and which zone each row of its matrices is."""

from pathlib import Path
from typing import Any

import numpy as np

from scenarios.errors import InputError, suggest
from scenarios.region.zones.codes import bare, clean_code, match_codes
from scenarios.region.zones.reading import Zones


def lookup_codes(path: Path, file: Any, size: int, wish: str | None, zones: Zones) -> list[str] | None:
    """The zone codes that the file lists, or None if it lists none."""
    known = list(file.list_mappings())
    if wish is not None and wish not in known:
        raise InputError(f"{path}: has no lookup '{wish}': {suggest(wish, known)}")
    if not known:
        return None
    nodes = {name: file.lookup[name] for name in ([wish] if wish else known)}
    lookups = {
        name: [_code(entry) for entry in node[:]] for name, node in nodes.items() if node.shape == (size,)
    }
    if not lookups:
        raise InputError(
            f"{path}: the lookup '{next(iter(nodes))}' should list {size:,} zones; export it again"
        )
    orders = {
        name: match_codes([clean_code(code, zones.prefix) for code in codes], zones.ids)
        for name, codes in lookups.items()
    }
    found = {name: len(set(order) - {-1}) for name, order in orders.items()}
    best = [name for name in found if found[name] == max(found.values())]
    if any(not np.array_equal(orders[name], orders[best[0]]) for name in best):
        raise InputError(
            f"{path}: the lookups {', '.join(best)} order the zones differently; set lookup to one"
        )
    return lookups[best[0]]


def by_position(path: Path, size: int, zones: Zones, notes: list[str]) -> np.ndarray:
    """The zone of each matrix row, in a file without a lookup."""
    ids, n = zones.ids, len(zones)
    numbers = [int(bare(code)) for code in ids] if all(bare(code).isdecimal() for code in ids) else []
    order = np.array(sorted(range(n), key=(numbers or ids).__getitem__))
    counted = sorted(numbers) in (list(range(n)), list(range(1, n + 1)))
    in_file_order = bool((np.diff(zones.columns.table.rows[order]) > 0).all())
    if not ((counted and size >= n) or (in_file_order and size == n)):
        raise InputError(
            f"{path}: has no lookup, and it is not clear how its {size:,} rows match the {n:,} zones; "
            "add a lookup of zone codes, or number the zones from 1 in the matrix's order"
        )
    rest = f", and the other {size - n:,} are left out" if size > n else ""
    notes.append(
        f"{path}: has no lookup, so its rows are taken as zones {ids[order[0]]} to {ids[order[-1]]} "
        f"in ascending order{rest}"
    )
    return np.concatenate([order, np.full(size - n, -1)])


def is_hdf5(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return file.read(4) == b"\x89HDF"
    except OSError:
        return False  # the table reader says why


def _code(entry: Any) -> str:
    if isinstance(entry, bytes):
        return entry.decode(errors="replace")
    return f"{entry:.15g}" if isinstance(entry, np.floating) else str(entry)
