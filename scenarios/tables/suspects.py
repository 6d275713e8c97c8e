"""Values that probably stand for "no answer", though the user has not said so."""

import re

import numpy as np

from scenarios.parsing.codes import Codes, loose

# 7, 99, 998, 99.9, 888, and the ends of the ranges of whole numbers.
_CODES = np.unique(
    [
        *range(1, 10),
        *(float("9" * n + end) for n in range(1, 13) for end in (*"56789", ".9", ".99", ".999")),
        *(float(digit * n) for digit in "78" for n in range(2, 13)),
        *(32767, 32768, 65535, 2147483647, 2147483648, 4294967295),
    ]
)
_NO_ANSWER = re.compile(
    r"unknown|(do not|don['’]?t) know|dk|refus(ed|al)|declined|missing|no (answer|response|data)|"
    r"not (stated|answered|known|ascertained|available|reported)|prefer not to (say|answer)|n/a|na|\?+|"
    r"#(n/a|null!|value!|ref!)|\(blank\)|-9+|不明|不詳|無回答|keine angabe|ns/nc|no sabe"
)
_NEIGHBOURS = 10


def unanswered(codes: Codes) -> list[str]:
    """The values that say "no answer" in words, or have a label that does."""
    return [code for code in codes.counts() if any(_NO_ANSWER.fullmatch(loose(w)) for w in codes.names(code))]


def missing_codes(numbers: np.ndarray) -> list[float]:
    """The values that look like a code, such as -99 or 999, and stand apart from the others."""
    values, counts = np.unique(numbers[np.isfinite(numbers)], return_counts=True)
    like_code = np.abs(values) >= 1e30
    signed = np.concatenate([-_CODES, _CODES])
    places = np.searchsorted(values, signed)
    like_code[places[np.append(values, np.nan)[places] == signed]] = True
    like_code &= (values < 0) | (values >= 8)
    if not like_code.any():
        return []
    below = like_code & (values < 0)
    above = like_code & (values > 0)
    # A code among the real values, such as an age of 77, is one of them.
    real = ~like_code
    if not real.any():
        real = values > 0
    if not real.any():
        return []
    low = values[real].min()
    high = values[real].max()
    for value in values[above]:
        high = value if 0 < value - high <= 1 and high > 10 else high  # ages run on through 95 to 99
    suspect = np.zeros(len(values), bool)
    suspect[below] = _too_low(values[below], low, high, values[counts.argmax()])
    for k in np.flatnonzero(above).tolist():
        suspect[k] = _too_high(k, values, counts, high) or _is_heap(k, values, counts)
    return values[suspect].tolist()


def _too_low(codes: np.ndarray, low: float, high: float, commonest: float) -> np.ndarray:
    """Any, below a quantity that is never negative. Below one that runs through 0, only those far away."""
    is_signed = low <= 2 and commonest >= 0 and np.isin(codes, [-3, -4, -5, -6]).any()
    is_scale = -1 in codes and -high in codes
    return codes < (-3 * max(-low, high, 3) if low < 0 else -9 if is_signed else -high if is_scale else 0)


def _too_high(k: int, values: np.ndarray, counts: np.ndarray, high: float) -> bool:
    """Beyond a gap that the tail of the real values would not leap, or piled up at their end."""
    value = values[k]
    last = int(np.searchsorted(values, high))
    if value <= high:
        return False
    if value < 10:
        is_scale = not (values % 1).any() and values[0] >= 0 and values[values < 8].max(initial=0) <= 5
        return is_scale and (high <= 2 or counts[k] >= max(3, counts[last] / 4))
    usual = counts[max(last - _NEIGHBOURS, 0) : last + 1].mean()
    beyond_tail = value - high > 3 * (high - values[max(last - _NEIGHBOURS, 0)]) and value > 1.5 * high
    few_values = last < _NEIGHBOURS and value > 5 * high
    return bool(
        beyond_tail or few_values or counts[k] >= max(4, 3 * usual) or (counts[k] > 1 and value > 2 * high)
    )


def _is_heap(k: int, values: np.ndarray, counts: np.ndarray) -> bool:
    """A long code among real values shows by being far commoner than any near it."""
    near = np.r_[counts[max(k - _NEIGHBOURS, 0) : k], counts[k + 1 : k + 1 + _NEIGHBOURS]]
    return bool(values[k] >= 995 and len(near) >= _NEIGHBOURS and counts[k] >= 4 * near.max())
