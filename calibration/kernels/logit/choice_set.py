"""The alternatives that each chooser has, the terms of their utilities, and which of them was chosen."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from calibration.estimation.survey import Survey
from calibration.estimation.terms import Design, Values, evaluate
from scenarios.errors import InputError, Problems
from scenarios.parsing.codes import Codes, loose, spelt
from scenarios.parsing.expressions import Columns, parse, row_count
from scenarios.specs.structure import Structure, constants_in
from scenarios.specs.survey import Spec
from scenarios.tables.shaping import name_rows

Available = Mapping[str, np.ndarray] | None


@dataclass(frozen=True)
class ChoiceSet:
    """Arrays here have a row for each alternative and a column for each chooser."""

    available: np.ndarray
    designs: list[Design]

    @classmethod
    def of(cls, structure: Structure, table: Columns, available: Available = None) -> "ChoiceSet":
        """`available` can only take alternatives away; other names in it are ignored."""
        offered = np.ones((len(structure.alternatives), row_count(table)), dtype=bool)
        designs = []
        problems = Problems()
        for row, (name, alternative) in zip(offered, structure.alternatives.items(), strict=True):
            with problems.catching():
                if available and name in available:
                    row &= np.asarray(available[name], dtype=bool)
                if alternative.available != 1:
                    row &= evaluate(alternative.available, table, f"alternatives.{name}.available", row) != 0
                designs.append(Design.of(alternative.utility, table, f"alternatives.{name}.utility", row))
        problems.raise_if_any()
        return cls(offered, designs)

    def indices(self, values: Values) -> np.ndarray:
        """The linear index of each alternative; 0 where it is unavailable."""
        return np.array([design.index(values) for design in self.designs])

    def utilities(self, values: Values) -> np.ndarray:
        """The linear index of each alternative; minus infinity where it is unavailable."""
        return np.where(self.available, self.indices(values), -np.inf)

    def own_utilities(self, coefficients: Mapping[str, np.ndarray]) -> np.ndarray:
        """As `utilities`, for choosers who each have their own value of every coefficient."""
        indices = np.zeros(self.available.shape)
        for index, design in zip(indices, self.designs, strict=True):
            for name, column in zip(design.names, design.columns, strict=True):
                index += coefficients[name] * column
        return np.where(self.available, indices, -np.inf)

    def take(self, rows: np.ndarray | slice) -> "ChoiceSet":
        return ChoiceSet(self.available[:, rows], [design.take(rows) for design in self.designs])


def log_shares(utilities: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The logit formula: the log of each row's share, and the log of the sum of exponentials.

    Both are minus infinity for a chooser who has nothing available.
    """
    top = np.maximum(utilities.max(axis=0), -1e300)
    shifted = utilities - top
    total = np.exp(shifted).sum(axis=0)
    log_total = np.log(np.maximum(total, 1.0))
    shifted -= log_total
    return shifted, np.where(total > 0, top + log_total, -np.inf)


def best(utilities: np.ndarray) -> np.ndarray:
    """The row with the highest utility for each chooser, or -1 if nothing is available."""
    chosen = np.full(utilities.shape[1], -1)
    highest = np.full(utilities.shape[1], -np.inf)
    for index, utility in enumerate(utilities):
        chosen[utility > highest] = index
        np.maximum(highest, utility, out=highest)
    return chosen


def match_codes(structure: Structure, answers: Codes, table: Columns, where: str) -> np.ndarray:
    """The position of the alternative that each answer names, by its `code` or else by its name."""
    positions: dict[str, int] = {}
    for position, name in enumerate(structure.alternatives):
        for code in structure.codes(name):
            if positions.setdefault(_key(spelt(code)), position) != position:
                raise InputError(f"alternatives.{name}.code = {code!r} is also another alternative's code")
    if answers.blank.any():
        rows = name_rows(table, answers.blank)
        raise InputError(f"{where} is missing in {rows}; fill it in, or add a `filter`")
    keys = [[_key(name) for name in answers.names(answer)] for answer in answers.values]
    found = np.array([next((positions[key] for key in own if key in positions), -1) for own in keys])
    problems = [
        f"{where} is '{': '.join(answers.names(answers.values[i]))}' in "
        f"{name_rows(table, answers.where == i)}, which is no alternative's code ({', '.join(positions)}); "
        "add it to a `code`, or add a `filter`"
        for i in np.unique(answers.where[found[answers.where] < 0])[:10]
    ]
    if problems:
        raise InputError(*problems)
    return found[answers.where]


def _key(code: str) -> str:
    return {"true": "1", "false": "0"}.get(loose(code), loose(code))


def chosen_in(structure: Structure, survey: Survey, choices: ChoiceSet) -> np.ndarray:
    """The position of each row's chosen alternative, which must be available."""
    chosen = match_codes(
        structure, parse(structure.choice).codes(survey), survey, f'choice "{structure.choice}"'
    )
    problems = []
    for position, name in enumerate(structure.alternatives):
        if (barred := (chosen == position) & ~choices.available[position]).any():
            problems.append(
                f"'{name}' is chosen but unavailable in {name_rows(survey, barred)}; "
                f"correct alternatives.{name}.available or the data, or add a `filter`"
            )
    if problems:
        raise InputError(*problems)
    return chosen


def check_all_chosen(spec: Spec, chosen: np.ndarray) -> list[str]:
    """Warnings of alternatives that nobody chose; `InputError` if a parameter then has no estimate."""
    constants = {name for mode in spec.alternatives.values() for name in constants_in(mode.utility)}
    counts = np.bincount(chosen, minlength=len(spec.alternatives))
    texts = []
    fatal = spec.model == "mode_lot"
    for (name, alternative), count in zip(spec.alternatives.items(), counts, strict=True):
        if count == 0:
            texts.append(f"nobody chose the alternative '{name}'")
            own = set(constants_in(alternative.utility))
            fatal |= bool((own or constants) - spec.fixed.keys())
    if texts and fatal:
        raise InputError(
            *(f"{text}, so the model cannot be estimated; remove it, or merge it" for text in texts)
        )
    return [f"In this survey {text}." for text in texts]
