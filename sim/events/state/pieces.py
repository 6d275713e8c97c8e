"""Cut the loads that are too heavy for one vehicle into pieces, in compiled code."""

import numpy as np

from calibration.compiling import cached_in_place, inlined
from sim.events.state.records import Loads


@cached_in_place
def count_pieces(loads: np.ndarray, queue: Loads, most_kg: np.ndarray) -> int:
    """Return how many full pieces must be cut off these loads, so that none is heavier than its `most_kg`."""
    count = 0
    for place in range(len(queue)):
        count += _cut(loads[queue[place]].weight_kg, most_kg[place])[0]
    return count


@cached_in_place
def cut_into_pieces(loads: np.ndarray, queue: Loads, most_kg: np.ndarray, blank_rows: np.ndarray) -> None:
    """Write those full pieces into the `blank_rows`. Each load keeps its remainder."""
    written = 0
    for place in range(len(queue)):
        load = loads[queue[place]]
        count, rest_kg = _cut(load.weight_kg, most_kg[place])
        for row in blank_rows[written : written + count]:
            loads[row] = load
            loads[row].weight_kg = most_kg[place]
        load.weight_kg = rest_kg
        written += count


@inlined
def _cut(weight_kg: float, most_kg: float) -> tuple[int, float]:
    """Return the number of full pieces to cut off a load, and the weight that is left."""
    if weight_kg <= most_kg:
        return 0, weight_kg
    count, rest_kg = divmod(weight_kg, most_kg)
    if rest_kg == 0:
        return int(count) - 1, most_kg
    return int(count), rest_kg
