"""Notes on answers that the fit may misread: stand-ins for "no answer", and values spelt in several ways."""

from collections.abc import Iterator, Mapping
from contextlib import suppress

import numpy as np

from calibration.estimation.survey import Survey
from scenarios.errors import InputError
from scenarios.parsing.codes import is_numeral, loose, plain, spelt
from scenarios.parsing.documents import Formula
from scenarios.parsing.expressions import Expression, codes_of, parse
from scenarios.specs.structure import columns_in
from scenarios.specs.survey import Spec
from scenarios.tables import Table
from scenarios.tables.shaping import name_rows
from scenarios.tables.suspects import missing_codes, unanswered


def expressions_of(spec: Spec) -> list[Expression]:
    """All that the spec evaluates on the survey."""
    formulas = [*spec.columns.values(), *spec.variables.values(), spec.filter, *spec.fitting_formulas()]
    found = []
    for formula in formulas:
        with suppress(InputError):  # an entry of `columns` may be a name that is no expression
            found += [] if formula is None else [parse(formula)]
    return found


def stand_ins(spec: Spec, read: Survey, derived: Survey, sources: Mapping[str, Table]) -> Iterator[str]:
    """Of the rows that pass the filter, as `read` from the files and with the variables `derived`."""
    tests = [test for expression in expressions_of(spec) for test in expression.tests]
    for name, rows in sorted(_rows_used(spec, derived).items()):
        if name in sources:
            handled = {loose(spelt(value)) for column, _, value in tests if column == name}
            yield from _notes_on(name, read, rows, sources[name], handled)


def _notes_on(name: str, table: Survey, rows: np.ndarray, source: Table, handled: set[str]) -> Iterator[str]:
    """A note for each stand-in among `rows`, other than those that the spec tests for."""
    if source.column(name).literal:
        return
    values = table[name]
    suspects = {}
    if values.dtype.kind == "f":
        suspects = {f"{code:.15g}": values == code for code in missing_codes(values[rows])}
    if values.dtype.kind != "f" or source.column(name).value_labels:
        codes = codes_of(table, name)
        words = [
            code for code in unanswered(codes[rows]) if handled.isdisjoint(map(loose, codes.names(code)))
        ]
        suspects |= {code: np.asarray(codes) == code for code in words}
    for code, holding in suspects.items():
        if loose(code) not in handled:
            yield _note(name, code, name_rows(table, holding & rows), source)


def _note(name: str, code: str, rows: str, source: Table) -> str:
    written = plain(code) if is_numeral(code) else f'"{code}"'
    label = source.column(name).value_labels.get(code)
    key = source.column(name).copy_of or name
    key = key if key.isascii() and key.isidentifier() else f'"{key}"'
    read = name if name.isidentifier() else f"column('{name}')"
    return (
        f"'{name}' is {written}{f' ({label})' if label else ''} in {rows}, which looks like a missing code "
        f"but is read as an answer. Write missing = {{ {key} = [{written}] }} beside {source.path.name} "
        f'and filter = "not missing({read})"; or, if it is real, missing = {{ {key} = [] }}.'
    )


def _rows_used(spec: Spec, survey: Survey) -> dict[str, np.ndarray]:
    """For each column of the files, the rows whose values reach the fit."""
    used: dict[str, np.ndarray] = {}

    def use(formulas: list[Formula], condition: Formula = 1) -> None:
        rows = np.ones(len(survey), bool)
        with suppress(InputError):
            rows = parse(condition)(survey) != 0
        for name in columns_in(formulas):
            used[name] = used.get(name, False) | rows

    for mode in spec.alternatives.values():
        use([*mode.utility.values(), *mode.lot.values(), mode.rate], mode.available)
        use([mode.available] if parse(mode.available).column else [])  # a comparison is there to catch codes
    for equation in (spec.ordered, spec.binary):
        use([equation.outcome, *equation.terms.values()], equation.observed)
    use([*spec.terms.values(), spec.outcome, spec.lot, spec.exposure, spec.weight, spec.frequency])
    use([*spec.membership.values()])
    use([*spec.totals.values(), spec.filter, spec.ordered.observed, spec.binary.observed])
    for name, formula in reversed(spec.variables.items()):
        if (rows := used.pop(name, None)) is not None:
            for column in parse(formula).names:
                used[column] = used.get(column, False) | rows
    return used
