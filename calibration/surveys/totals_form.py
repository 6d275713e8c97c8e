"""Aggregate data, such as tonnes by pair and mode, reshaped to a weighted row for each total."""

from dataclasses import replace

import numpy as np

from calibration.estimation.survey import Survey
from calibration.kernels.logit.choice_set import ChoiceSet
from calibration.kernels.logit.groups import membership
from scenarios.errors import InputError
from scenarios.parsing.codes import Codes, spelt
from scenarios.parsing.expressions import parse
from scenarios.specs.survey import TOTALS_CHOICE, Spec
from scenarios.tables.shaping import name_rows


def unstack(spec: Spec, survey: Survey, notes: list[str]) -> tuple[Spec, Survey]:
    """The totals of one row form a cluster, so that errors and held-out parts go by whole rows."""
    amounts = np.array([_amounts(name, spec, survey) for name in spec.outcomes()])
    if (unknown := np.isnan(amounts).any(axis=0)).any():
        notes.append(f"Left out for a missing total: {name_rows(survey, unknown)}.")
        amounts[:, unknown] = 0
    offered = membership(spec) @ ChoiceSet.of(spec, survey, survey.available).available
    for name, amount, possible in zip(spec.outcomes(), amounts, offered, strict=True):
        if (barred := (amount > 0) & ~possible).any():
            share = amount[barred].sum() / amount.sum()
            notes.append(
                f"Left out {share:.1%} of '{name}', which is not available in {name_rows(survey, barred)}."
            )
    outcome, row = np.nonzero(offered & (amounts > 0))
    if not row.size:
        raise InputError("every total is 0, missing or unavailable; check [totals]")

    long = survey.take(row)
    codes = [name if name in spec.groups else spec.codes(name)[0] for name in spec.outcomes()]
    long.put(TOTALS_CHOICE, None, Codes(list(map(spelt, codes)), outcome))
    cluster = np.unique(row if long.cluster is None else long.cluster, return_inverse=True)[1]
    long = replace(long, sampling=long.sampling * amounts[outcome, row], cluster=cluster)
    return spec.model_copy(update={"choice": TOTALS_CHOICE}), long.rescaled()


def _amounts(name: str, spec: Spec, survey: Survey) -> np.ndarray:
    amounts = parse(spec.totals[name])(survey)
    if amounts.dtype.kind != "f":
        raise InputError(f'totals.{name} = "{spec.totals[name]}" gives text; it should give numbers')
    if (barred := (amounts < 0) | np.isinf(amounts)).any():
        raise InputError(f"totals.{name} is negative or infinite in {name_rows(survey, barred)}; correct it")
    return amounts
