"""The result of a fit."""

import json
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from calibration.estimation.measures import (
    HELD_OUT,
    IN_SAMPLE,
    amounts_table,
    measure,
    measures_table,
    shares_table,
    with_baseline,
)
from calibration.estimation.results import Assessment, Shares
from calibration.estimation.survey import Survey
from calibration.fitting import comparison, inference
from calibration.fitting.derived import derived_table
from calibration.fitting.estimate import Split, estimate, held_out, to_kernel
from calibration.fitting.meanings import meanings_table
from calibration.kernels import build
from scenarios.errors import InputError
from scenarios.parsing.paths import user_path
from scenarios.specs.kernel_file import KernelFile, write_kernel
from scenarios.specs.survey import Spec

if TYPE_CHECKING:
    from calibration.fitting.distributions import Distributions

FORMAT_VERSION = 1
TABLES = (
    "measures",
    "shares",
    "amounts",
    "derived",
    "tests",
    "elasticities",
    "comparison",
    "comparison_estimates",
    "meanings",
    "classes",
    "distributions",
)


class Fit:
    """A fitted model. The kernel and the estimates always come from all the rows.

    Tables other than `estimates` are worked out when first asked for, and are empty if the fit failed.

    Attributes:
        converged: Whether a unique maximum was found. If not, `failures` says why and `kernel` is None.
        loglike: None for the estimators that have no likelihood.
        estimates: A row for each parameter. `t`, `p_value` and the 95% interval use the robust error.
            `t` and `p_value` are of the difference from `tested_against`: 1 for a nest parameter, else 0.
        notes: How the survey was read.
    """

    def __init__(self, spec: Spec, survey: Survey, split: Split, notes: list[str], origin: str) -> None:
        self._spec = spec
        self._survey = survey
        self._split = split
        if split:
            split.parts(survey)  # refuse an impossible split before the work of fitting
        self._found = found = estimate(spec, survey)
        self.model = spec.model
        self.description = spec.description
        self.notes = notes
        self.observations = int(survey.frequency.sum())
        self.converged = not found.failures
        self.failures = found.failures
        self.loglike = found.loglike
        nests = [f"theta_{nest}" for nest in spec.nests]
        self.estimates = inference.estimates_table(spec.fixed, found, nests)
        self.kernel: KernelFile | None = None
        if self.converged:
            self.kernel = to_kernel(spec, found, f"Fitted to {self.observations:,} observations of {origin}")

    def __repr__(self) -> str:
        state = "converged" if self.converged else "NOT converged: " + " ".join(self.failures)
        return f"<Fit {self.model}, {self.observations:,} observations, {state}>"

    @cached_property
    def warnings(self) -> list[str]:
        """What to know before relying on the fit."""
        samples, trouble = self._assessed
        return [
            text
            for text in (*self._found.warnings, comparison.degeneracy(samples.get(IN_SAMPLE, {})), trouble)
            if text
        ]

    @cached_property
    def statistics(self) -> dict[str, float]:
        """Single in-sample figures: AIC and BIC, and for a discrete outcome rho-squared and the hit rate."""
        count = self._found.estimated
        result = dict(self._found.statistics)
        if self.converged and self.loglike is not None:
            result["aic"] = 2 * count - 2 * self.loglike
            result["bic"] = count * float(np.log(self.observations)) - 2 * self.loglike
        assessment = self._assessed[0].get(IN_SAMPLE, {})
        if main := next(
            (assessment[name] for name in ("choice", "joint", "outcome", "count") if name in assessment), None
        ):
            found = measure(main)
            result |= {
                key: found[key]
                for key in ("rho_squared", "rho_squared_constants", "hit_rate", "r2")
                if key in found
            }
            if isinstance(main, Shares) and self.model != "mode_lot":
                result["loglike_null"] = null = -float(np.log(main.offered.sum(axis=0)) @ main.weight)
                result["rho_squared_adjusted"] = found["rho_squared"] + count / (null or np.nan)
        return {"parameters": count, **result}

    @cached_property
    def measures(self) -> pd.DataFrame:
        """How well each outcome is predicted, in-sample and, if asked for, held-out."""
        return measures_table(self._assessed[0])

    @cached_property
    def shares(self) -> pd.DataFrame:
        """Observed against predicted shares."""
        return shares_table(self._assessed[0])

    @cached_property
    def amounts(self) -> pd.DataFrame:
        """Observed against predicted quantities, as means in classes of the prediction."""
        return amounts_table(self._assessed[0])

    @cached_property
    def derived(self) -> pd.DataFrame:
        """The spec's `[derived]` figures, such as a value of time."""
        return derived_table(self._spec, self._found) if self.converged else pd.DataFrame()

    @cached_property
    def meanings(self) -> pd.DataFrame:
        """What each parameter multiplies, and in what unit."""
        return meanings_table(self._spec).loc[self.estimates.index]

    @cached_property
    def classes(self) -> pd.DataFrame:
        """The share of the choosers in each latent class."""
        return self._distributions.classes_table() if self._distributions else pd.DataFrame()

    @cached_property
    def distributions(self) -> pd.DataFrame:
        """How the coefficients that differ between choosers are spread, and the figures derived from them."""
        return self._distributions.table() if self._distributions else pd.DataFrame()

    @cached_property
    def tests(self) -> pd.DataFrame:
        """Tests against the usual simpler models, and those in the spec's `[tests]`."""
        return (
            inference.tests_table(self._spec, self._survey, self._found) if self.converged else pd.DataFrame()
        )

    @cached_property
    def elasticities(self) -> pd.DataFrame:
        """Of each predicted total (columns) to each quantity that the kernel reads (rows)."""
        return (
            inference.elasticities_table(build(self.kernel), self._survey) if self.kernel else pd.DataFrame()
        )

    @property
    def comparison(self) -> pd.DataFrame:
        """The fit of every estimator of mode and lot size, or of Box-Cox beside the linear and log forms."""
        return self._compared[0]

    @property
    def comparison_estimates(self) -> pd.DataFrame:
        return self._compared[1]

    def write(self, folder: Path | str) -> None:
        """Write fit.json and, only if the fit converged, kernel.toml. An older kernel.toml is removed."""
        text = as_json(self._document())
        folder = user_path(folder)
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "kernel.toml").unlink(missing_ok=True)
        (folder / "fit.json").write_text(text, encoding="utf-8")
        if self.kernel:
            write_kernel(self.kernel, folder / "kernel.toml")

    def _document(self) -> dict[str, Any]:
        document: dict[str, Any] = {"format_version": FORMAT_VERSION}
        for key in ("model", "description", "converged", "observations", "loglike"):
            document[key] = getattr(self, key)
        document["estimates"] = self.estimates["estimate"].to_dict()
        for key in ("se", "robust_se", "ci_low", "ci_high", "tested_against", "p_value"):
            document[key] = self.estimates[key].to_dict()
        document |= {key: getattr(self, key) for key in ("statistics", "failures", "warnings", "notes")}
        document["validation"] = vars(self._split) if self._split else None
        for key in TABLES:
            table = getattr(self, key)
            document[key] = table.reset_index(drop=table.index.name is None).to_dict("records")
        return document | self._extras()

    def _extras(self) -> dict[str, Any]:
        """What only some models add to fit.json."""
        if self._distributions:
            tastes = {key: getattr(self._spec, key) for key in ("panel", "random", "classes")}
            return {"tastes": tastes, "histograms": self._distributions.histograms().to_dict("records")}
        if self.model != "box_cox" or not self._found.profile:
            return {}
        points = [{"lambda": power, "value": merit} for power, merit in self._found.profile()]
        return {"criterion": self._spec.criterion, "profile": points}

    @cached_property
    def _distributions(self) -> "Distributions | None":
        if not (self.converged and self._spec.tastes.differ):
            return None
        from calibration.fitting.distributions import Distributions  # only tastes need the compiler

        return Distributions(self._spec, self._survey, self._found)

    @cached_property
    def _assessed(self) -> tuple[dict[str, Assessment], str]:
        """The predictions for each sample, and why the held-out ones are lacking if they are."""
        if not self.kernel:
            return {}, ""
        own = build(self.kernel).assess(self._survey)
        samples = {IN_SAMPLE: with_baseline(own, own)}
        try:
            if self._split:
                samples[HELD_OUT] = held_out(self._spec, self._survey, self._split)
        except InputError as error:
            return (
                samples,
                f"There are no held-out figures, as the fit failed on part of the rows: {error.problems[0]}",
            )
        return samples, ""

    @cached_property
    def _compared(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        if not self._spec.compare:
            return pd.DataFrame(), pd.DataFrame()
        held = self._assessed[0].get(HELD_OUT)
        return comparison.compare(self._spec, self._survey, self._split, held, self._found)


def as_json(document: dict[str, Any]) -> str:
    return json.dumps(_plain(document), indent=2, ensure_ascii=False, allow_nan=False) + "\n"


def _plain(value: Any) -> Any:
    """JSON has no NaN and no infinity, so they become null."""
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_plain(item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not np.isfinite(value) else value
