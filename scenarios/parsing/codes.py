"""Codes and categories are text. These functions say when two spellings are one value."""

import re
import unicodedata
from collections.abc import Callable, Container, Iterable, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

EXACT_BELOW = 2.0**53  # a float holds every digit of a whole number below this

_WHOLE = re.compile(r"([-+]?\d+)[.,]0{1,2}|([-+]?\d+)\.0{4,}")  # 7.000 may be seven thousand
_POWER = re.compile(r"\d(?:[.,]\d+)?[eE]\+(\d{1,3})")
_NUMBER = re.compile(r"\+?(-?)0*(\d+)(?:\.(\d*?)0*)?")
_SHOWN_DIGITS = 11  # a spreadsheet shortens any longer number to a few digits and a power of ten


def spelt(value: Any) -> str:
    """A value as text: "" if it is missing, and 7 for 7.0."""
    if isinstance(value, str):
        return str(value)
    if pd.isna(value):
        return ""
    is_whole = isinstance(value, float | np.floating) and abs(float(value)) < EXACT_BELOW and value % 1 == 0
    return str(int(value)) if is_whole or isinstance(value, bool | np.bool_) else str(value)


def has_lost_digits(code: str) -> bool:
    """Whether a code has been through a float, as 2.02401E+17 has."""
    power = _POWER.fullmatch(code)
    return power is not None and int(power[1]) >= _SHOWN_DIGITS


def plain(code: str) -> str:
    """A code without what programs do to it: 7.0 is 7, and 1e+05 is 100000. Case and leading zeros stay."""
    if code.isascii() and code.isalnum():
        return code
    code = " ".join(unicodedata.normalize("NFKC", code).split())
    if _POWER.fullmatch(code) and not has_lost_digits(code):
        return f"{Decimal(code.replace(',', '.')).normalize():f}"
    return whole[1] or whole[2] if (whole := _WHOLE.fullmatch(code)) else code


def loose(code: str) -> str:
    """A code without what people do to it either: case, leading zeros and a closing full stop."""
    code = plain(code).casefold()
    if code.isdigit():
        return code.lstrip("0") or "0"
    if number := _NUMBER.fullmatch(code):
        return number[1] + number[2] + (f".{number[3]}" if number[3] else "")
    return code.rstrip(".。") or code


def is_numeral(code: str) -> bool:
    return _NUMBER.fullmatch(plain(code)) is not None


def rivals(codes: Iterable[str]) -> dict[str, list[str]]:
    """The spellings of each code that is written in several ways, by its loose form."""
    spellings: dict[str, set[str]] = {}
    for code in codes:
        spellings.setdefault(loose(code), set()).add(plain(code))
    return {key: sorted(own) for key, own in spellings.items() if len(own) > 1}


def keeping_apart(keys: Container[str]) -> Callable[[str], str]:
    """As `loose`, but the spellings of these `keys` stay different codes."""
    return lambda code: plain(code) if (key := loose(code)) in keys else key


@dataclass(frozen=True)
class Codes:
    """A column of text as its different `values`, and which of them each row holds. "" is missing.

    `labels` has the words that a Stata or SPSS file gives for its values.
    """

    values: list[str]
    where: np.ndarray
    labels: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, column: Any) -> "Codes":
        """From an array or Series of any type, or from one value."""
        if isinstance(column, Codes):
            return column
        if np.ndim(column) == 0:
            return cls([spelt(np.asarray(column).item())], np.array(0))
        where, values = pd.factorize(np.asarray(column) if isinstance(column, list) else column)
        return cls([*map(spelt, values), ""], np.where(where < 0, len(values), where))

    def __getitem__(self, rows: Any) -> "Codes":
        return Codes(self.values, self.where[rows], self.labels)

    def __array__(self, dtype: Any = None, copy: Any = None) -> np.ndarray:
        return np.asarray(np.array(self.values, str)[self.where], dtype)

    @property
    def blank(self) -> np.ndarray:
        return np.array([not value.strip() for value in self.values], bool)[self.where]

    def counts(self) -> dict[str, int]:
        """The rows that hold each value."""
        found: dict[str, int] = {}
        for value, count in zip(self.values, np.bincount(self.where.ravel()).tolist(), strict=False):
            if value and count:
                found[value] = found.get(value, 0) + count
        return found

    def names(self, value: str) -> tuple[str, ...]:
        """What a value answers to: itself, and its label if it has one."""
        return (value, self.labels[value]) if value in self.labels else (value,)

    def looked_up(self, rows: np.ndarray) -> "Codes":
        """The values at `rows`, and missing where that is -1."""
        return Codes([*self.values, ""], np.append(self.where, len(self.values))[rows], self.labels)
