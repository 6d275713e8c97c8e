"""From the files that a spec names to a `Survey`: read, join, derive, filter, reshape and weigh."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from calibration.estimation.survey import Survey
from calibration.estimation.terms import evaluate
from calibration.surveys.availability import unavailable_offers
from calibration.surveys.doubts import expressions_of, stand_ins
from calibration.surveys.gathering import Wanted, add_variables, gather
from calibration.surveys.joining import numbered
from calibration.surveys.long_form import widen
from calibration.surveys.panel import with_panel
from calibration.surveys.region import SurveyRegion
from calibration.surveys.totals_form import unstack
from calibration.surveys.units import mismatched_units
from calibration.surveys.weights import with_own_weight
from scenarios.errors import InputError
from scenarios.parsing.codes import plain
from scenarios.parsing.documents import locate
from scenarios.parsing.expressions import Expression, doubts, parse
from scenarios.region.flows import zone_places
from scenarios.specs.survey import Join, Spec
from scenarios.tables import Table, read_table
from scenarios.tables.formats.typed import read_frame
from scenarios.tables.shaping import derived, doubts_on, marked, name_rows, names_read
from scenarios.tables.totals import without_totals

FEW_CLUSTERS = 30


def prepare(
    spec: Spec,
    folders: Iterable[Path | None],
    given: pd.DataFrame | None = None,
    region: SurveyRegion | None = None,
    misspelt: list[str] | None = None,
) -> tuple[Spec, Survey, list[str]]:
    """The spec as it applies to one row a chooser, that survey, and notes on how it was read.

    The notes on tests of values also go to `misspelt`, since they may explain a later refusal.
    """
    folders = list(folders)
    main = _main(spec, folders, given)
    others = {name: _other(join, folders) for name, join in spec.join.items()}
    notes = [note for table in (main, *others.values()) for note in table.notes]
    spec = with_own_weight(spec, main, notes)
    notes += mismatched_units(spec, main)
    offers: dict[str, np.ndarray] = {}
    available: dict[str, np.ndarray] = {}
    if region is not None:
        main, offers, available = _with_offers(spec, main, region, notes)
    read, sources = gather(spec, main, others, offers, notes)
    survey = replace(read, columns=dict(read.columns), texts=dict(read.texts), available=available)
    add_variables(spec, survey)
    spelling = _spelling(spec, read, survey)
    notes += spelling
    if misspelt is not None:
        misspelt += spelling
    if spec.filter is not None:
        keep = _passing(spec, survey, notes)
        read = read.take(keep)
        survey = survey.take(keep)
    if not len(survey):
        raise InputError("the survey has no rows" + (" that pass the filter" if spec.filter else ""))
    notes += stand_ins(spec, read, survey, sources)
    if spec.long:
        spec, survey = widen(spec, spec.long, survey, notes)
    survey = _weighed(spec, survey, notes)
    if spec.totals:
        spec, survey = unstack(spec, survey, notes)
    notes += unavailable_offers(spec, survey)
    return spec, survey, list(dict.fromkeys(notes))


@contextmanager
def explaining() -> Iterator[list[str]]:
    """Yields a list for `prepare` to fill, whose notes are added to any `InputError` raised in the block."""
    misspelt: list[str] = []
    try:
        yield misspelt
    except InputError as error:
        raise InputError(*error.problems, *misspelt) from None


def _main(spec: Spec, folders: list[Path | None], given: pd.DataFrame | None) -> Table:
    wanted = Wanted.by(spec).names | {key for join in spec.join.values() for key in join.on}
    if given is not None:
        table = marked(read_frame(Path("the survey"), given, spec), spec)
    elif spec.data is None:
        raise InputError("'data' is missing; add it, naming the survey's file")
    else:
        table = read_table(locate(spec.data, *folders), spec, expect=wanted, later=["columns", "filter"])
    table = without_totals(table, wanted | names_read(spec), _texts_tested(expressions_of(spec)))
    return derived(table, spec.columns)


def _other(join: Join, folders: list[Path | None]) -> Table:
    """A total among the rows to look up is harmless, but among those to add up it counts twice."""
    amount = parse(0 if join.sum is None else join.sum)
    wanted = {*join.on.values(), *amount.names}
    table = read_table(locate(join.data, *folders), join, expect=wanted)
    if join.sum is None:
        return table
    table = without_totals(table, wanted, _texts_tested([amount]))
    table.notes += doubts_on(table, join.sum)
    return table


def _texts_tested(expressions: list[Expression]) -> set[str]:
    return {value for expression in expressions for *_, value in expression.tests if isinstance(value, str)}


def _spelling(spec: Spec, read: Survey, survey: Survey) -> list[str]:
    """A variable may take the name of the column that it recodes, so each test looks at what it saw."""
    variables = [parse(formula) for formula in spec.variables.values()]
    later = [parse(formula) for formula in (spec.filter, *spec.fitting_formulas()) if formula is not None]
    before = replace(survey, columns=survey.columns | read.columns, texts=survey.texts | read.texts)
    if read.keys().isdisjoint(spec.variables):
        return list(doubts(variables + later, survey))
    return [*doubts(variables, before), *doubts(later, survey)]


def _passing(spec: Spec, survey: Survey, notes: list[str]) -> np.ndarray:
    passes = parse(spec.filter)(survey)
    if passes.dtype.kind != "f":
        raise InputError(f'filter = "{spec.filter}" gives text; it should be a condition, such as "age > 14"')
    keep = np.nan_to_num(passes) != 0
    notes.append(f"The filter keeps {keep.sum():,} of {len(keep):,} rows.")
    if (unknown := np.isnan(passes)).any():
        notes.append(f"The filter leaves out {name_rows(survey, unknown)} for a missing value.")
    return keep


def _with_offers(
    spec: Spec, main: Table, region: SurveyRegion, notes: list[str]
) -> tuple[Table, dict[str, np.ndarray], dict[str, np.ndarray]]:
    """The rows between the scenario's zones, with what its modes offer there and which are available."""
    region.check_commodity(spec.commodity)
    ends = []
    for column in (spec.origin, spec.destination):
        labels, where = np.unique(main.text(column), return_inverse=True)
        codes = list(map(plain, labels.tolist()))
        ends.append(zone_places(spec.data or "the survey", codes, region.zones, notes)[where])
    inside = np.flatnonzero((ends[0] >= 0) & (ends[1] >= 0))
    if not inside.size:
        raise InputError(f"no row has zones of the scenario in '{spec.origin}' and '{spec.destination}'")
    offers, available = region.pairs.table(
        spec.commodity, list(spec.alternatives), *(end[inside] for end in ends)
    )
    return main.take(inside), offers, available


def _weighed(spec: Spec, survey: Survey, notes: list[str]) -> Survey:
    weights = {}
    for key, formula in (("weight", spec.weight), ("frequency", spec.frequency)):
        weights[key] = evaluate(1 if formula is None else formula, survey, key)
        if (negative := weights[key] < 0).any():
            raise InputError(f'{key} = "{formula}" is negative in {name_rows(survey, negative)}')
    survey = replace(survey, sampling=weights["weight"], frequency=weights["frequency"])
    if (fractional := survey.frequency % 1 != 0).any():
        rows = name_rows(survey, fractional)
        raise InputError(f"frequency is not a whole number in {rows}; give sampling weights as `weight`")
    if spec.weight not in (None, 1) and not (survey.sampling % 1).any():
        notes.append(
            "The weights are read as sampling weights and scaled to a mean of 1. "
            "If they count respondents who gave the same answers, name them as `frequency` instead."
        )
    if not survey.weight.any():
        raise InputError("every row has a weight of 0")
    if not survey.weight.all():
        notes.append(f"Left out for a weight of 0: {name_rows(survey, survey.weight == 0)}.")
        survey = survey.take(survey.weight > 0)
    if spec.cluster is not None:
        cluster = numbered(parse(spec.cluster).codes(survey), survey, f'cluster = "{spec.cluster}"', notes)
        survey = replace(survey, cluster=cluster)
    if spec.panel is not None:
        survey = with_panel(spec.panel, survey, notes)
    if survey.cluster is not None and (count := survey.cluster.max() + 1) < FEW_CLUSTERS:
        notes.append(f"With only {count} clusters, the robust errors are likely to be too small.")
    return survey.rescaled()
