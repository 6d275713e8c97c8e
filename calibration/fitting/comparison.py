"""Rival estimators or forms of one model, side by side on the same survey."""

import numpy as np
import pandas as pd

from calibration.estimation.measures import HELD_OUT, IN_SAMPLE, measure
from calibration.estimation.results import Assessment, Estimate, Shares
from calibration.estimation.survey import Survey
from calibration.fitting.estimate import Split, estimate, held_out, to_kernel
from calibration.kernels import build
from scenarios.errors import InputError
from scenarios.specs.survey import Spec

MOST_ROWS_TO_LEAVE_ONE_OUT = 300

# Each row of the mode and lot comparison: the estimator and the scale of its lot equation.
ESTIMATORS = {
    "two_step (linear)": ("two_step", "linear"),
    "restricted": ("restricted", "linear"),
    "iterated": ("iterated", "linear"),
    "fiml": ("fiml", "log"),
    "two_step (log)": ("two_step", "log"),
    "least_squares (log)": ("least_squares", "log"),
}


def rivals(spec: Spec) -> dict[str, Spec]:
    if spec.model == "mode_lot":
        return {
            name: spec.model_copy(update={"estimator": estimator, "lot_scale": scale})
            for name, (estimator, scale) in ESTIMATORS.items()
        }
    if spec.model == "box_cox":
        # A limit on a coefficient means nothing on another scale.
        plain = spec.model_copy(update={"transform": [], "parameters": {}})
        return {"box_cox": spec, "linear": plain.holding({"lambda": 1}), "log": plain.holding({"lambda": 0})}
    return {}


def compare(
    spec: Spec, survey: Survey, split: Split, known: Assessment | None, own: Estimate
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The fit of each rival, and their estimates. Box-Cox forms are always compared on held-out rows.

    `own` is the spec's own estimate and `known` its held-out predictions, which need not be made again.
    """
    if spec.model == "box_cox" and not split:
        count = int(survey.frequency.sum() if survey.cluster is None else survey.cluster.max() + 1)
        split = Split(folds=max(count, 2) if count <= MOST_ROWS_TO_LEAVE_ONE_OUT else 10, seed=split.seed)
    rows = []
    estimates = {}
    for name, rival in rivals(spec).items():
        sample = IN_SAMPLE
        same = rival.model_dump() == spec.model_dump()
        try:
            found = _usable(rival, survey, own if same else None)
            estimates[name] = found.values
            summary = _summary(build(to_kernel(rival, found)).assess(survey))
            summary["remark"] = " ".join([str(summary["remark"]), *found.warnings * (not same)]).strip()
            rows.append({"model": name, "sample": sample, **summary})
            if split:
                sample = HELD_OUT
                judged = known if same and known else held_out(rival, survey, split)
                rows.append({"model": name, "sample": sample, **_summary(judged)})
        except InputError as error:
            rows.append({"model": name, "sample": sample, "remark": error.problems[0]})
    table = pd.DataFrame(rows)
    if rows:
        table["remark"] = table.pop("remark").fillna("")
    return table, pd.DataFrame(estimates).rename_axis("parameter")


def _usable(spec: Spec, survey: Survey, known: Estimate | None) -> Estimate:
    if problems := list(spec.structure_problems()):
        raise InputError(*problems)
    found = known or estimate(spec, survey)
    if found.failures:
        raise InputError(*found.failures)
    return found


def degeneracy(assessment: Assessment) -> str:
    """A remark if the model finds the same alternative likeliest for everybody."""
    if isinstance(part := assessment.get("choice"), Shares):
        likeliest = np.unique(part.probabilities.argmax(axis=0))
        if len(likeliest) == 1:
            return f"Degenerate: '{part.labels[likeliest[0]]}' is the likeliest choice in every row."
    return ""


def _summary(assessment: Assessment) -> dict[str, float | str]:
    found = {name: measure(part) for name, part in assessment.items()}
    if "outcome" in found:
        return {**found["outcome"], "remark": ""}
    return {
        "rho_squared": found["choice"]["rho_squared"],
        "hit_rate": found["choice"]["hit_rate"],
        "lot_r2": found["lot"]["r2"],
        "log_lot_r2": found["log lot"]["r2"],
        "remark": degeneracy(assessment),
    }
