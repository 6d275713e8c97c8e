"""From the files that a spec names to a `Survey`: read, join, derive, filter, reshape and weigh."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from calibration.estimation.survey import Survey, is_blank
from calibration.estimation.terms import evaluate, name_rows
from calibration.surveys.long_form import widen
from calibration.surveys.region import Region
from calibration.surveys.totals_form import unstack
from scenarios.errors import InputError, Problems, suggest
from scenarios.parsing.documents import locate
from scenarios.parsing.expressions import parse
from scenarios.region.flows import zone_places
from scenarios.specs.structure import columns_in
from scenarios.specs.survey import Join, Spec
from scenarios.tables import Table, TableOptions, read_table

Source: TypeAlias = Table | pd.DataFrame

FEW_CLUSTERS = 30


def prepare(
    spec: Spec,
    folders: Iterable[Path | None],
    given: pd.DataFrame | None = None,
    region: Region | None = None,
) -> tuple[Spec, Survey, list[str]]:
    """The spec as it applies to one row a chooser, that survey, and notes on what was left out."""
    folders, wanted = list(folders), _columns_wanted(spec)
    keys = {key for join in spec.join.values() for key in join.on}
    main = given if given is not None else _read(spec.data, spec, folders, wanted | keys)
    others = {
        name: _read(join.data, join, folders, {*join.on.values(), *columns_in([join.sum])})
        for name, join in spec.join.items()
    }
    notes = [note for table in (main, *others.values()) if isinstance(table, Table) for note in table.notes]

    offers: dict[str, np.ndarray] = {}
    available: dict[str, np.ndarray] = {}
    if region is not None:
        main, offers, available = _with_offers(spec, main, region, notes)
    offers = {name: values for name, values in offers.items() if name not in main}
    columns = _gather(spec, wanted, main, others, offers)
    survey = replace(Survey.plain(columns, _row_numbers(main)), available=available)
    problems = Problems()
    for name, formula in spec.variables.items():
        with problems.catching(f"variables.{name}"):
            survey.columns[name] = parse(formula)(survey)
        problems.raise_if_any()  # later variables may rest on this one
    if spec.filter is not None:
        keep = parse(spec.filter)(survey)
        if keep.dtype.kind != "f":
            raise InputError(
                f'filter = "{spec.filter}" gives text; it should be a condition, such as "age > 14"'
            )
        survey = survey.take((keep != 0) & ~np.isnan(keep))
        notes.append(f"The filter keeps {len(survey):,} of {len(keep):,} rows.")
    if not len(survey):
        raise InputError("the survey has no rows" + (" that pass the filter" if spec.filter else ""))
    if spec.long:
        spec, survey = widen(spec, spec.long, survey)
    survey = _weighed(spec, survey, notes)
    if spec.totals:
        spec, survey = unstack(spec, survey, notes)
    return spec, survey, notes


def _with_offers(
    spec: Spec, main: Source, region: Region, notes: list[str]
) -> tuple[Source, dict[str, np.ndarray], dict[str, np.ndarray]]:
    """The rows between the scenario's zones, with what its modes offer there and which are available."""
    region.check_commodity(spec.commodity)
    ends = []
    for column in (spec.origin, spec.destination):
        labels, where = np.unique(_texts(main, column), return_inverse=True)
        ends.append(zone_places(spec.data or "the survey", labels.tolist(), region.zones, notes)[where])
    inside = np.flatnonzero((ends[0] >= 0) & (ends[1] >= 0))
    if not inside.size:
        raise InputError(f"no row has zones of the scenario in '{spec.origin}' and '{spec.destination}'")
    notes[:] = dict.fromkeys(notes)
    offers, available = region.pairs.table(
        spec.commodity, list(spec.alternatives), *(end[inside] for end in ends)
    )
    return main.take(inside), offers, available


def _columns_wanted(spec: Spec) -> set[str]:
    """What must come from the files: every name that is read before a variable defines it."""
    wanted = columns_in([*spec.fitting_formulas(), spec.filter])
    wanted |= {spec.long.chooser, spec.long.alternative} if spec.long else set()
    for name, formula in reversed(spec.variables.items()):
        wanted = wanted - {name} | columns_in([formula])
    return wanted


def _read(name: str | None, options: TableOptions, folders: list[Path | None], expect: set[str]) -> Table:
    if name is None:
        raise InputError("'data' is missing; add it, naming the survey's file")
    later = ["filter"] if isinstance(options, Spec) else []
    return read_table(locate(name, *folders), options, expect=expect, later=later)


def _row_numbers(source: Source) -> np.ndarray:
    return source.rows if isinstance(source, Table) else np.arange(1, len(source) + 1)


def _column(source: Source, name: str) -> np.ndarray:
    column = source[name]
    if isinstance(column, np.ndarray):
        return column
    if column.ndim > 1:
        raise InputError(f"the survey has several columns named '{name}'; rename all but one")
    if column.dtype == object or isinstance(column.dtype, pd.CategoricalDtype):
        column = column.astype(object).infer_objects()
    if pd.api.types.is_numeric_dtype(column):
        return column.to_numpy(dtype=float, na_value=np.nan)
    return column.astype("string").fillna("").to_numpy(dtype=str)


def _gather(
    spec: Spec, wanted: set[str], main: Source, others: dict[str, Table], offers: dict[str, np.ndarray]
) -> dict[str, np.ndarray]:
    """Each wanted column, from the survey itself if it has one, and otherwise from a joined table."""
    columns = dict(offers)
    problems = Problems()
    known = [*map(str, main.keys()), *spec.variables, *offers]
    for name in sorted(name for name in wanted if name in main):
        with problems.catching():
            columns[name] = _column(main, name)
    for label, other in others.items():
        join = spec.join[label]
        known += other.keys() if join.sum is None else [label]
        with problems.catching(f"join.{label}"):
            if join.sum is not None:
                columns[label] = _summed(join, main, other)
            else:
                at = _looked_up(join, main, other)
                for name in sorted(name for name in wanted - columns.keys() if name in other):
                    values = other[name]
                    columns[name] = np.append(values, np.nan if values.dtype.kind == "f" else "")[at]
    problems.raise_if_any()
    where = main.path if isinstance(main, Table) else "the survey"
    for name in sorted(wanted - columns.keys()):
        problems.append(f"{where} has no column '{name}': {suggest(name, set(known) - {name})}")
    problems.raise_if_any()
    return columns


def _keys(join: Join, main: Source, other: Table) -> tuple[np.ndarray, np.ndarray]:
    """Numbers that are equal where the rows of the two tables match."""
    both = {
        name: np.concatenate([_identifiers(main, name), _identifiers(other, its_name)])
        for name, its_name in join.on.items()
    }
    codes = pd.DataFrame(both).groupby(list(join.on)).ngroup().to_numpy()
    ours, theirs = codes[: len(main)], codes[len(main) :]
    if not np.isin(ours, theirs).any():
        raise InputError(f"no row of {other.path.name} matches a row of the survey on {', '.join(join.on)}")
    return ours, theirs


def _texts(source: Source, name: str) -> np.ndarray:
    if name not in source:
        raise InputError(
            f"one of the tables has no column '{name}': {suggest(name, map(str, source.keys()))}"
        )
    return source.text(name) if isinstance(source, Table) else source[name].to_numpy(dtype=str)


def _identifiers(source: Source, name: str) -> np.ndarray:
    """Keys as text, so that long ones keep every digit, but such that 01, 1 and 1.0 are the same."""
    texts = pd.Series(_texts(source, name))
    return texts.str.replace(r"^0*(\d+?)(\.0+)?$", r"\1", regex=True).to_numpy(dtype=str)


def _summed(join: Join, main: Source, other: Table) -> np.ndarray:
    ours, theirs = _keys(join, main, other)
    return np.bincount(theirs, evaluate(join.sum, other, "sum"), minlength=ours.max() + 1)[ours]


def _looked_up(join: Join, main: Source, other: Table) -> np.ndarray:
    """For each row of the survey, the position of its match, or -1."""
    ours, theirs = _keys(join, main, other)
    index = pd.Index(theirs)
    if not index.is_unique:
        rows = name_rows(other, index.duplicated(keep=False))
        raise InputError(f"{other.path.name} repeats a key in {rows}; add a column to `on`, or give a `sum`")
    return index.get_indexer(ours)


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
    if spec.weight is not None and not (survey.sampling % 1).any():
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
        labels = parse(spec.cluster)(survey)
        if (blank := is_blank(labels)).any():
            raise InputError(f'cluster = "{spec.cluster}" is missing in {name_rows(survey, blank)}')
        cluster, distinct = pd.factorize(labels)
        if len(distinct) < FEW_CLUSTERS:
            notes.append(f"With only {len(distinct)} clusters, the robust errors are likely to be too small.")
        survey = replace(survey, cluster=cluster)
    return survey.rescaled()
