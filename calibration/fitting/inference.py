"""What follows from an estimate: intervals, tests and elasticities."""

import ast
from collections.abc import Container
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import chdtrc, ndtr

from calibration.estimation.results import Estimate
from calibration.estimation.survey import Survey
from calibration.fitting.derived import Z_95
from calibration.fitting.estimate import estimate
from calibration.kernels import JointProbit, Kernel, Logit, ModeLot, OrderedProbit
from scenarios.parsing.expressions import parse
from scenarios.specs.structure import constants_in
from scenarios.specs.survey import Spec


def _errors(covariance: np.ndarray) -> np.ndarray:
    variances = np.diag(covariance)
    return np.sqrt(np.where(variances > 0, variances, np.nan))


def _above_zero(p_value: np.ndarray) -> np.ndarray:
    """A p too small for a float is given as the smallest that there is, as none is truly 0."""
    return np.maximum(p_value, np.finfo(float).tiny)


def estimates_table(fixed: Container[str], found: Estimate, nests: Container[str] = ()) -> pd.DataFrame:
    """The estimates with their errors. t, p and the interval use the robust error.

    t and p test a parameter against the value at which it has no effect: 1 for those in `nests`, else 0.
    """
    values = np.array(list(found.values.values()))
    robust = _errors(found.robust)
    no_effect = np.array([1.0 if name in nests else 0.0 for name in found.values])
    t = (values - no_effect) / robust
    table = pd.DataFrame(
        {
            "estimate": values,
            "se": _errors(found.covariance),
            "robust_se": robust,
            "t": t,
            "p_value": _above_zero(2 * ndtr(-abs(t))),
            "ci_low": values - Z_95 * robust,
            "ci_high": values + Z_95 * robust,
            "fixed": [name in fixed for name in found.values],
            "tested_against": no_effect,
        },
        index=pd.Index(list(found.values), name="parameter"),
    )
    for name, interval in found.intervals.items():
        table.loc[name, ["ci_low", "ci_high"]] = interval
    return table


def _usual_tests(spec: Spec) -> dict[str, dict[str, float]]:
    """The simpler models that each kind of model is compared with."""
    shape = spec.shape_names()
    tests = {
        "logit": {"no nests": dict.fromkeys(shape, 1.0)},
        "mode_lot": {"no selection": {name: 0.0 for name in shape if name.startswith(("rho_", "tau_"))}},
        "joint_probit": {
            "no correlation": {"rho": 0.0},
            "no dependence": {"lambda": 0.0} if spec.dependence else {},
        },
        "box_cox": {"log": {"lambda": 0.0}, "linear": {"lambda": 1.0}},
    }.get(spec.model, {})
    if spec.tastes.differ:
        # Classes have no such test: with one class fewer, the other class's parameters mean nothing.
        tests["no spread of tastes"] = dict.fromkeys(spec.tastes.spread_names(), 0.0)
    elif spec.model in ("probit", "ordered_probit", "count", "logit"):
        slopes = [name for terms in spec.equations() for name in terms if name not in constants_in(terms)]
        tests["constants only"] = dict.fromkeys(slopes, 0.0) | tests.get("no nests", {})
    return {
        name: values for name, values in tests.items() if values and not values.keys() & spec.fixed.keys()
    }


def tests_table(spec: Spec, survey: Survey, found: Estimate) -> pd.DataFrame:
    """Likelihood-ratio tests, where there is a likelihood, and Wald tests with the robust covariance."""
    rows = []
    if spec.model == "box_cox":
        spec = spec.model_copy(
            update={key: found.keys[key] for key in ("terms", "transform")} | {"eliminate": False}
        )
    for name, given in (_usual_tests(spec) | spec.tests).items():
        values = spec.tastes.in_every_class(given)
        values = {
            key: value for key, value in values.items() if key in found.values and key not in spec.fixed
        }
        ratio = np.nan
        if found.loglike is not None and spec.criterion == "likelihood":
            simpler = estimate(spec.holding(values), survey)
            if not simpler.failures and simpler.loglike is not None:
                ratio = max(2 * (found.loglike - simpler.loglike), 0.0)
        wald = _wald(found, values)
        df = len(values)
        if not np.isnan([ratio, wald]).all():
            p_value, robust_p_value = _above_zero(chdtrc(df, [ratio, wald]))
            rows.append((name, df, ratio, p_value, wald, robust_p_value))
    columns = ["test", "df", "likelihood_ratio", "p_value", "robust_wald", "robust_p_value"]
    return pd.DataFrame(rows, columns=columns).set_index("test")


def _wald(found: Estimate, values: dict[str, float]) -> float:
    at = [list(found.values).index(name) for name in values]
    errors = _errors(found.robust)[at]
    if np.isnan(errors).any():
        return np.nan
    gaps = np.array([found.values[name] - value for name, value in values.items()]) / errors
    return float(gaps @ np.linalg.pinv(found.robust[np.ix_(at, at)] / np.outer(errors, errors)) @ gaps)


def elasticities_table(kernel: Kernel, survey: Survey) -> pd.DataFrame:
    """The percentage change in each predicted total when a column rises by 1% in every row."""
    base = _totals(kernel, survey)
    rows = {}
    for name in _quantities(kernel, survey):
        up, down = (
            _totals(kernel, replace(survey, columns=survey.columns | {name: survey[name] * factor}))
            for factor in (1 + 1e-5, 1 - 1e-5)
        )
        if (up != down).any():
            rows[name] = (up - down) / 2e-5 / base.where(base != 0)
    return pd.DataFrame(rows, index=base.index).T.rename_axis("column")


def _totals(kernel: Kernel, survey: Survey) -> pd.Series:
    if isinstance(kernel, Logit | ModeLot):
        return pd.Series(survey.weight @ kernel.predict(survey, survey.available), kernel.alternatives)
    total = np.tensordot(survey.weight, kernel.predict(survey), 1)
    if isinstance(kernel, JointProbit):
        return pd.Series({"ordered": total.sum(axis=1) @ kernel.categories, "binary": total[:, 1].sum()})
    if isinstance(kernel, OrderedProbit):
        return pd.Series(total, [str(category) for category in kernel.categories])
    return pd.Series({"outcome": float(total)})


def _quantities(kernel: Kernel, survey: Survey) -> list[str]:
    """The columns for which 1% more means something: not text, not 0 or 1, and not compared with a value."""
    compared = set()
    for formula in kernel.file.formulas():
        for node in ast.walk(ast.parse(" ".join(str(formula).splitlines()).strip())):
            match node:
                case ast.Compare() | ast.Call(ast.Name("isin")):
                    compared |= parse(ast.unparse(node)).names
    columns = {name: survey[name] for name in sorted(kernel.file.variables - compared)}
    numeric = {
        name: values[np.isfinite(values)] for name, values in columns.items() if values.dtype.kind == "f"
    }
    return [name for name, values in numeric.items() if ((values != 0) & (values != 1)).any()]
