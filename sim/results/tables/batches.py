"""A day's rows leave the simulation in batches, so that millions of them are never held at once.

Every batch has the tables of shipments and tours, and a tour is never parted from its legs and loads.
"""

from collections.abc import Callable, Sequence

import pandas as pd
from pandas.api.types import union_categoricals

from sim.results.tables import Frames

_ROWS = 300_000


class Batches:
    """Gathers rows, and hands them `onward` when there are enough."""

    def __init__(self, blank: Frames, onward: Callable[[Frames], None]) -> None:
        self._blank = blank
        self._onward = onward
        self._pieces: list[Frames] = []

    def add(self, piece: Frames) -> None:
        if sum(len(rows) for earlier in self._pieces for rows in earlier.values()) >= _ROWS:
            self.flush()
        self._pieces.append(piece)

    def flush(self) -> None:
        pieces = self._pieces
        self._pieces = []
        self._onward(self._blank | joined(pieces))


def joined(pieces: Sequence[Frames]) -> Frames:
    """Each table's rows, end to end. The pieces are emptied on the way, to save memory."""
    whole = {}
    for name in dict.fromkeys([name for piece in pieces for name in piece]):
        frames = [piece.pop(name) for piece in pieces if name in piece]
        frames = [rows for rows in frames if len(rows)] or frames[-1:]
        if len(frames) == 1:
            whole[name] = frames[0]
            continue
        parts = [dict(frames.pop(0).items()) for _ in range(len(frames))]
        columns = {column: _end_to_end([part.pop(column) for part in parts]) for column in list(parts[0])}
        whole[name] = pd.DataFrame(columns, copy=False)
    return whole


def _end_to_end(parts: list[pd.Series]) -> pd.Series:
    if isinstance(parts[0].dtype, pd.CategoricalDtype):
        return pd.Series(union_categoricals(parts))
    return pd.concat(parts, ignore_index=True)
