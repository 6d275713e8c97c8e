"""Zone codes: cleaning them, joining them across files, and telling totals from zones."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from scenarios.tables.grid import fold, tidy

_TOTAL = re.compile(
    r"(grand|sub|national)?-?totals?:?|全国計?|合計|総計|総数|小計|計|(ins)?gesamt|summe|sum|allzones"
)


def clean_code(code: object, prefix: str = "") -> str:
    """A code in plain characters, without `prefix`."""
    return tidy(str(code)).removeprefix(prefix)


def is_total(label: str) -> bool:
    """Whether a code or name marks a row of totals."""
    return _TOTAL.fullmatch(fold(label).replace("_", "")) is not None


def bare(code: str) -> str:
    """What is left of a code that a program has taken for a number: 1 of 01, and of 1.0."""
    number = re.fullmatch(r"0*(\d+)(?:\.0)?", code)
    return number[1] if number else code


def match_codes(codes: Sequence[str], ids: Sequence[str]) -> np.ndarray:
    """Each code's position among `ids`, or -1. Leading zeros may differ where only one match is possible."""
    position = {code: place for place, code in enumerate(ids)}
    spellings = Counter(map(bare, set(codes)))
    rivals = Counter(map(bare, ids))
    loose = {bare(code): place for code, place in position.items()}
    unique = {key: place for key, place in loose.items() if rivals[key] == 1 and spellings[key] == 1}
    return np.array([position.get(code, unique.get(bare(code), -1)) for code in codes], dtype=np.int64)


def zeros_note(where: object, codes: Sequence[str], ids: Sequence[str], places: np.ndarray) -> list[str]:
    """A note if `match_codes` joined any codes that are spelt differently."""
    joined = {code: ids[i] for code, i in zip(codes, places, strict=True) if i >= 0 and ids[i] != code}
    if not joined:
        return []
    first = min(joined)
    return [
        f"{where}: joined {len(joined):,} zone code(s) that differ only in leading zeros, "
        f"such as '{first}' and '{joined[first]}'"
    ]
