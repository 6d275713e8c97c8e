"""Numbers as people write them: decimal commas, thousands separators, full-width digits, placeholders."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from scenarios.parsing.codes import spelt
from scenarios.tables.grid import trim

# These mean "missing" among text too. The others do so only among numbers, since S may be a size.
_GAP = re.compile(r"[-‐‑–—―−ー－.．…‥・*＊:]*|NA|NaN|nan|NULL|null|<NA>|#?N/A|n/a|n\.a\.")
_PLACEHOLDER = re.compile(r"[xs×?]|na|nan|null|none|n/a|n\.a\.?|\((?:[xsd]|na)\)|\\n", re.IGNORECASE)

# Not NFKC, which would read the footnote mark in 12¹ as a digit.
_PLAIN = (
    {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
    | dict.fromkeys(map(ord, "−–▲△"), ord("-"))
    | dict.fromkeys(map(ord, "\u00a0\u2009\u202f\u3000'’"), ord(" "))
)
_WORDS = {"true": 1.0, "false": 0.0, "inf": np.inf, "+inf": np.inf, "infinity": np.inf, "∞": np.inf}
_WORDS |= {"-inf": -np.inf, "-infinity": -np.inf}


def _form(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = (
        rf"\d+|[1-9]\d{{0,2}}(?:[{thousands} ]\d{{3}})+|[1-9]\d?(?:[{thousands}]\d\d)+[{thousands}]\d{{3}}"
    )
    return re.compile(rf"[-+]?(?:(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d+)?", re.ASCII)


_FORMS = {".": _form(".", ","), ",": _form(",", ".")}
_OTHER = {".": ",", ",": "."}


def is_gap(cell: str) -> bool:
    """Whether a trimmed cell is missing whatever its column holds."""
    return _GAP.fullmatch(cell) is not None


def is_missing(cell: str) -> bool:
    """Whether a trimmed cell stands for a missing number."""
    return is_gap(cell) or _PLACEHOLDER.fullmatch(cell.translate(_PLAIN)) is not None


def reading(cell: str, decimal: str) -> float | None:
    """A trimmed cell's value given the decimal mark, or None if it is no number."""
    cell = cell.translate(_PLAIN)
    if not _FORMS[decimal].fullmatch(cell):
        return _WORDS.get(cell.lower())
    return float(cell.replace(_OTHER[decimal], "").replace(" ", "").replace(",", "."))


def is_number(cell: str) -> bool:
    return reading(cell, ".") is not None or reading(cell, ",") is not None


@dataclass(frozen=True)
class Notation:
    """What is known of a file's decimal mark, for the columns that do not show their own."""

    stated: str | None  # by the user
    point_is_decimal: bool | None  # in 1.234; None where it cannot be told
    comma_is_decimal: bool | None  # in 1,234

    @classmethod
    def of(cls, columns: Sequence[pa.ChunkedArray], stated: str | None, delimiter: str) -> "Notation":
        depth = max(3, 5000 // max(len(columns), 1))
        cells = {trim(cell) for column in columns for cell in column[:depth].to_pylist()}
        fits = {(reading(cell, ".") is not None, reading(cell, ",") is not None) for cell in cells}
        points = (True, False) in fits
        commas = (False, True) in fits
        if not commas:
            return cls(
                stated,
                point_is_decimal=True if points or delimiter != ";" else None,
                comma_is_decimal=False if points or delimiter == "," else None,
            )
        if delimiter == ",":  # "1,2" may as well be a list of answers
            return cls(stated, True if points else None, None if points else True)
        return cls(stated, None, None) if points else cls(stated, False, True)


@dataclass(frozen=True)
class Parsed:
    """A column as numbers. Cells that are `unreadable` or `ambiguous` are NaN in `values`."""

    values: np.ndarray
    unreadable: np.ndarray
    ambiguous: np.ndarray
    decimal: str = "."


def distinct(cells: pa.ChunkedArray) -> tuple[list[str], np.ndarray]:
    """The different cells, trimmed (so that two may be equal), and which of them each row holds."""
    unique = pc.unique(cells)
    where = pc.index_in(cells, value_set=unique).to_numpy()
    return [trim(spelt(cell)) for cell in unique.to_pylist()], where


def parse_numbers(cells: pa.ChunkedArray, notation: Notation) -> Parsed:
    """Read a column, with one decimal mark for all of it."""
    plain = _plain_numbers(cells, notation)
    if plain is not None:
        return Parsed(plain, np.zeros(len(plain), bool), np.zeros(len(plain), bool))
    texts, where = distinct(cells)
    by_mark = {mark: np.array([reading(text, mark) for text in texts], dtype=float) for mark in _FORMS}
    fits = {mark: ~np.isnan(values) for mark, values in by_mark.items()}
    either = fits["."] & fits[","] & (by_mark["."] != by_mark[","])
    votes = {mark: int((fits[mark] & ~fits[_OTHER[mark]])[where].sum()) for mark in _FORMS}
    decimal = notation.stated or _decimal_mark(votes, [texts[i] for i in np.flatnonzero(either)], notation)
    values = by_mark[decimal] if decimal else np.where(either, np.nan, by_mark["."])
    unreadable = np.isnan(values) & ~either
    unreadable[unreadable] = [not is_missing(texts[i]) for i in np.flatnonzero(unreadable)]
    return Parsed(values[where], unreadable[where], (either & (not decimal))[where], decimal or ".")


def _plain_numbers(cells: pa.ChunkedArray, notation: Notation) -> np.ndarray | None:
    """The column by Arrow's fast conversion, where that can be trusted."""
    if cells.type != pa.string():
        return cells.cast(pa.float64(), safe=False).to_numpy()
    point_is_decimal = notation.stated == "." if notation.stated else notation.point_is_decimal
    if not point_is_decimal and pc.any(pc.match_substring(cells, ".")).as_py():
        return None
    if not point_is_decimal and (notation.stated or notation.comma_is_decimal):
        cells = pc.replace_substring(cells, ",", ".")
    try:
        cells[:100].cast(pa.float64())  # a cast that fails is slow, so try a few cells first
        return cells.cast(pa.float64()).to_numpy()
    except pa.ArrowInvalid:
        cells = pc.ascii_trim_whitespace(cells)
    try:
        cells = pc.if_else(pc.is_in(cells, pa.array(["", "NA", "-"])), None, cells)
        cells[:100].cast(pa.float64())
        return cells.cast(pa.float64()).to_numpy()
    except pa.ArrowInvalid:
        return None


def _decimal_mark(votes: dict[str, int], either: list[str], notation: Notation) -> str | None:
    """The mark that the column's own cells show, or else the file's. None if it matters and is unknown."""
    if any(votes.values()) or not either:
        return max(votes, key=votes.__getitem__)
    marks = set()
    for mark in {"," if "," in text.translate(_PLAIN) else "." for text in either}:
        is_decimal = notation.comma_is_decimal if mark == "," else notation.point_is_decimal
        marks.add(None if is_decimal is None else mark if is_decimal else _OTHER[mark])
    return marks.pop() if len(marks) == 1 else None
