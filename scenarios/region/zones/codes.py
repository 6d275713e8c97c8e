"""Zone codes: cleaning them, joining them across files, and telling totals from zones."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from scenarios.parsing.codes import loose, plain
from scenarios.tables.grid import fold, tidy

_TOTAL = re.compile(
    r"(grand|sub|national)?-?totals?:?|全国計?|合計|総計|総数|小計|計|(ins)?gesamt|summe|totaal|totale|allzones"
)


def clean_code(code: object, prefix: str = "") -> str:
    """A code in plain characters, without `prefix`, and 7 for 7.0."""
    return plain(tidy(str(code)).removeprefix(prefix))


def is_total(label: str) -> bool:
    """Whether a code or name marks a row of totals."""
    return _TOTAL.fullmatch(fold(label).replace("_", "")) is not None


def bare(code: str) -> str:
    """What is left of a code that a program has taken for a number: 1 of 01, and of 1.0."""
    number = re.fullmatch(r"0*(\d+)(?:\.0)?", code)
    return number[1] if number else code


def match_codes(codes: Sequence[str], ids: Sequence[str]) -> np.ndarray:
    """Each code's position among `ids`, or -1. Case and leading zeros may differ if only one match fits."""
    position = {code: place for place, code in enumerate(ids)}
    distinct = set(codes)
    spellings = Counter(map(loose, distinct))
    rivals = Counter(map(loose, ids))
    forms = {loose(code): place for code, place in position.items()}
    unique = {form: place for form, place in forms.items() if rivals[form] == spellings[form] == 1}
    # Codes that kept their zeros, at another width, and often find no zone, are another system of codes.
    theirs = _padded_widths(distinct)
    ours = _padded_widths(ids)
    if theirs and ours and not theirs & ours and len(spellings.keys() - forms.keys()) > len(spellings) / 2:
        unique = {}
    found = {code: position.get(code, unique.get(loose(code), -1)) for code in distinct}
    return np.array([found[code] for code in codes], dtype=np.int64)


def _padded_widths(codes: Iterable[str]) -> set[int]:
    return {len(code) for code in codes if code.isdigit() and code != bare(code)}


def zeros_note(where: object, codes: Sequence[str], ids: Sequence[str], places: np.ndarray) -> list[str]:
    """A note if `match_codes` joined any codes that are spelt differently."""
    joined = {code: ids[i] for code, i in zip(codes, places, strict=True) if i >= 0 and ids[i] != code}
    if not joined:
        return []
    first = min(joined)
    return [
        f"{where}: joined {len(joined):,} zone code(s) that differ only in case or leading zeros, "
        f"such as '{first}' and '{joined[first]}'"
    ]
