"""The columns that a spec reads, each as numbers or as text, from the survey and the tables joined to it."""

from dataclasses import dataclass

import numpy as np

from calibration.estimation.survey import Survey
from calibration.surveys.joining import looked_up, summed
from scenarios.errors import InputError, Problems, suggest
from scenarios.parsing.codes import Codes
from scenarios.parsing.expressions import parse
from scenarios.specs.survey import Spec
from scenarios.tables import Table


@dataclass
class Wanted:
    """What must come from the files. `quantities` must be numbers; `labels` are also needed as text."""

    quantities: set[str]
    labels: set[str]

    @classmethod
    def by(cls, spec: Spec) -> "Wanted":
        """Every name that is read before a variable defines it."""
        wanted = cls(set(), {spec.long.chooser, spec.long.alternative} if spec.long else set())
        if spec.panel is not None:
            wanted.labels.add(spec.panel)
        formulas = [*spec.fitting_formulas(), spec.filter]
        for formula in (spec.cluster, None if spec.long else spec.choice):
            if formula is not None and (column := parse(formula).column):
                wanted.labels.add(column)
                formulas.remove(formula)
        for formula in formulas:
            wanted._add(formula)
        for name, formula in reversed(spec.variables.items()):
            is_quantity = name in wanted.quantities
            wanted.quantities.discard(name)
            wanted.labels.discard(name)
            if column := parse(formula).column:
                wanted.labels.add(column)
            if is_quantity or not column:
                wanted._add(formula)
        return wanted

    @property
    def names(self) -> set[str]:
        return self.quantities | self.labels

    def _add(self, formula: str | float | None) -> None:
        if formula is not None:
            self.quantities |= parse(formula).quantities
            self.labels |= parse(formula).labels


def gather(
    spec: Spec, main: Table, others: dict[str, Table], offers: dict[str, np.ndarray], notes: list[str]
) -> tuple[Survey, dict[str, Table]]:
    """Each wanted column, from the survey itself if it has one; and the table that each was read from."""
    wanted = Wanted.by(spec)
    sources = {}
    survey = Survey.plain({name: values for name, values in offers.items() if name not in main}, main.rows)
    problems = Problems()

    def read(table: Table, rows: np.ndarray | None) -> None:
        for name in sorted(name for name in wanted.names - survey.keys() if name in table):
            with problems.catching():
                survey.put(name, *_column(table, name, wanted, rows))
                sources[name] = table

    read(main, None)
    known = [*main.keys(), *spec.variables, *offers]
    for label, other in others.items():
        join = spec.join[label]
        known += other.keys() if join.sum is None else [label]
        with problems.catching(f"join.{label}"):
            if join.sum is not None:
                survey.put(label, summed(join, main, other, notes))
            else:
                read(other, looked_up(join, main, other, notes))
    problems.raise_if_any()
    for name in sorted(wanted.names - survey.keys()):
        problems.append(f"{main.path} has no column '{name}': {suggest(name, set(known) - {name})}")
    problems.raise_if_any()
    return survey, sources


def _column(
    table: Table, name: str, wanted: Wanted, rows: np.ndarray | None
) -> tuple[np.ndarray | None, Codes | None]:
    """As numbers, as text, or both. `rows` picks from a joined table, with -1 for no match."""
    numbers = None
    try:
        numbers = values if (values := table[name]).dtype.kind == "f" else None
    except InputError:
        if name in wanted.quantities:
            raise
    is_text = numbers is None or name in wanted.labels or table.column(name).value_labels
    codes = table.codes(name) if is_text else None
    if rows is None:
        return numbers, codes
    return None if numbers is None else np.append(numbers, np.nan)[rows], codes and codes.looked_up(rows)


def add_variables(spec: Spec, survey: Survey) -> None:
    """A variable that only renames a column keeps both its numbers and its text."""
    for name, formula in spec.variables.items():
        problems = Problems()
        expression = parse(formula)
        with problems.catching(f"variables.{name}"):
            values = expression(survey)
            if expression.column:
                survey.put(name, values, survey.texts.get(expression.column))
            else:
                survey.put(name, values)
        problems.raise_if_any()  # later variables may rest on this one
