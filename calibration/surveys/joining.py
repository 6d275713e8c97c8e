"""Ids: matching the rows of another table to a survey's, and the survey's own rows to each other."""

import numpy as np
import pandas as pd

from calibration.estimation.survey import Survey
from calibration.estimation.terms import evaluate
from scenarios.errors import InputError, Problems
from scenarios.parsing.codes import Codes, has_lost_digits, is_numeral, keeping_apart, loose, plain, rivals
from scenarios.specs.survey import Join
from scenarios.tables import Table
from scenarios.tables.shaping import name_rows
from scenarios.tables.suspects import missing_codes, unanswered


def summed(join: Join, main: Table, other: Table, notes: list[str]) -> np.ndarray:
    """For each row of the survey, `sum` over its matches. It is missing where the row has no key."""
    ours, theirs = _keys(join, main, other, notes)
    amounts = evaluate(join.sum, other, f"{other.path.name}: sum", np.isin(theirs, ours[ours >= 0]))
    return np.where(ours < 0, np.nan, np.bincount(theirs + 1, amounts, minlength=ours.max() + 2)[ours + 1])


def looked_up(join: Join, main: Table, other: Table, notes: list[str]) -> np.ndarray:
    """For each row of the survey, the position of its match, or -1."""
    ours, theirs = _keys(join, main, other, notes)
    if (repeated := pd.Index(theirs).duplicated(keep=False) & (theirs >= 0)).any():
        rows = name_rows(other, repeated)
        raise InputError(f"{other.path.name} repeats a key in {rows}; add a column to `on`, or give a `sum`")
    position = np.full(max(ours.max(), theirs.max()) + 2, -1)
    position[theirs[theirs >= 0]] = np.flatnonzero(theirs >= 0)
    return position[ours]


def numbered(codes: Codes, survey: Survey, what: str, notes: list[str]) -> np.ndarray:
    """Each row's id as a number, counted from 0 in order of appearance."""
    if codes.blank.any():
        raise InputError(
            f"{what} is missing in {name_rows(survey, codes.blank)}; fill it in, or add a `filter`"
        )
    _check_identifiers(codes, what, notes)
    return pd.factorize(pd.factorize(np.array(list(map(plain, codes.values)), object))[0][codes.where])[0]


def _check_identifiers(codes: Codes, what: str, notes: list[str]) -> None:
    """Refuse ids that a spreadsheet has rounded, and note those that may not be what they seem."""
    counts = codes.counts()
    if lost := next(filter(has_lost_digits, counts), None):
        raise InputError(
            f"{what} holds '{lost}', a long id that has lost its last digits; save the column again as text"
        )
    if spellings := next(iter(rivals(counts).values()), None):
        notes.append(f"{what} holds {' and '.join(map(repr, spellings))}; spell them alike if they are one.")
    numbers = np.array([float(plain(code)) if is_numeral(code) else np.nan for code in codes.values])
    # An id of 999 among thousands is as likely as any other.
    stand_ins = [
        v
        for v in missing_codes(numbers[codes.where])
        if not 0 < v <= np.nanmax(numbers[numbers != v], initial=0)
    ]
    for code in dict.fromkeys([*unanswered(codes), *(f"{value:.15g}" for value in stand_ins)]):
        notes.append(
            f"{what} holds '{code}', which is read as one id; if it means none, list it under `missing`."
        )


def _keys(join: Join, main: Table, other: Table, notes: list[str]) -> tuple[np.ndarray, np.ndarray]:
    """Numbers that are equal where the rows of the two tables match, and -1 where a key is missing."""
    problems = Problems()
    parts = []
    for names in join.on.items():
        with problems.catching():
            left = main.codes(names[0])
            right = other.codes(names[1])
            for table, name, codes in zip((main, other), names, (left, right), strict=True):
                _check_identifiers(codes, f"{table.path.name}: the key '{name}'", notes)
            parts.append(_matched(left, right, left if join.sum is not None else right))
            notes += _case_note(left, right, other)
    problems.raise_if_any()
    keys = pd.DataFrame(np.transpose(parts)).groupby(list(range(len(parts)))).ngroup().to_numpy()
    ours, theirs = np.split(np.where((np.array(parts) < 0).any(axis=0), -1, keys), [len(main)])
    if not np.isin(ours[ours >= 0], theirs).any():
        raise InputError(f"no row of {other.path.name} matches a row of the survey on {', '.join(join.on)}")
    for table, own in ((main, ours), (other, theirs)):
        if (own < 0).any():
            notes.append(f"{table.path.name}: a missing key matches nothing, in {name_rows(table, own < 0)}.")
    return ours, theirs


def _matched(ours: Codes, theirs: Codes, identifying: Codes) -> np.ndarray:
    """Case and leading zeros may differ, unless the `identifying` table uses them to tell keys apart."""
    key = keeping_apart(rivals(identifying.counts()))
    numbers = pd.factorize(np.array([key(code) or None for code in ours.values + theirs.values], object))[0]
    return numbers[np.concatenate([ours.where, len(ours.values) + theirs.where])]


def _case_note(ours: Codes, theirs: Codes, other: Table) -> list[str]:
    spellings = {plain(code) for code in theirs.values}
    words = {loose(code): code for code in spellings if not code.isdigit()}
    differing = [code for code in ours.values if plain(code) not in spellings and loose(code) in words]
    return [
        f"{other.path.name}: matched keys spelt differently, such as '{code}' and '{words[loose(code)]}'."
        for code in differing[:1]
    ]
