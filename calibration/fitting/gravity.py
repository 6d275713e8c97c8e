"""The result of fitting a gravity kernel, with the same face as any other `Fit`."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from calibration.estimation.measures import HELD_OUT, IN_SAMPLE, shares_table
from calibration.estimation.results import Estimate
from calibration.fitting.estimate import Split
from calibration.fitting.inference import estimates_table
from calibration.fitting.meanings import gravity_meanings
from calibration.fitting.result import Fit
from calibration.kernels.gravity.fit import Interzonal
from calibration.kernels.gravity.kernel import separation
from calibration.surveys.region import FlowData
from scenarios.errors import InputError, Problems
from scenarios.region.zones.reading import Zones
from scenarios.specs.gravity import GravityForm
from scenarios.specs.kernel_file import check_kernel

BETWEEN = "flows between zones"
WITH_BLOCKS = "flows between zones, with block factors"
_ROUND_KM = np.array([1, 2, 3, 5, 7, 10, 20, 30, 50, 70, 100, 200, 300, 500, 700, 1000, 2000, 3000])
_BANDS = 8


class GravityFit(Fit):
    """Adds `flows`, the fitted matrix, and the tables `trip_lengths` and `intrazonal`."""

    def __init__(
        self, form: GravityForm, data: FlowData, split: Split, notes: list[str], description: str = ""
    ) -> None:
        self._form = form
        self._data = data
        self._split = split
        self._block = _blocks(form, data.zones)
        unit = form.per if form.decay == "exponential" else 1
        self._separation = separation(data.impedance, form.decay) / unit
        self._all = Interzonal(data.tonnes, self._separation, ~np.isnan(data.tonnes))
        self._held = _held_cells(self._all.known, split)
        slope = self._all.slope()
        self._beta = slope.beta
        self.failures = slope.failures

        self.model, self.description, self.notes = "gravity", description, notes + self._left_out()
        self.observations = int(self._all.known.sum())
        self.converged = not self.failures
        self.loglike = None
        errors = (np.array([[error**2]]) for error in (slope.se, slope.robust_se))
        self._found = Estimate({"beta": slope.beta}, next(errors), next(errors), None, 1)
        self.estimates = estimates_table({}, self._found)
        self.kernel = None
        self.amounts = self.derived = self.tests = self.elasticities = pd.DataFrame()
        self.classes = self.distributions = pd.DataFrame()
        self.meanings = gravity_meanings(form.impedance, form.decay, form.per)
        self.shares = shares_table({})
        self._compared = pd.DataFrame(), pd.DataFrame()
        self.flows = np.zeros(data.tonnes.shape)
        self._block_miss = 0.0
        if self.converged:
            self._complete()

    @cached_property
    def warnings(self) -> list[str]:
        texts = ["beta is negative: flows grow with the impedance. Check its source."] * (self._beta < 0)
        if self._block_miss > 1e-4:
            texts.append(
                f"A flow between blocks is missed by {self._block_miss:.2%} of all tonnes; merge blocks."
            )
        if self.converged and self._split and not self._held_out:
            texts.append("There are no held-out figures, as the fit failed on part of the pairs.")
        return texts

    @cached_property
    def statistics(self) -> dict[str, float]:
        """The correlation of flows between zones, mean impedances, and the worst miss of a zone's total."""
        if not self.converged:
            return {}
        known = self._all.known
        observed = self._all.observed
        fitted = self.flows * self._all.known
        misses = [
            np.abs(fitted.sum(axis) - observed.sum(axis)) / np.maximum(observed.sum(axis), 1e-300)
            for axis in (0, 1)
        ]
        return {
            "correlation": _scores(observed[known], fitted[known])["correlation"],
            "mean_impedance_observed": float(
                np.average(self._data.impedance[known], weights=observed[known])
            ),
            "mean_impedance_predicted": float(np.average(self._data.impedance[known], weights=fitted[known])),
            "largest_miss_of_a_total": float(np.max(misses)),
        }

    @cached_property
    def measures(self) -> pd.DataFrame:
        """A held-out pair takes no part in the fit, nor in its zones' totals."""
        if not self.converged:
            return pd.DataFrame()
        samples = {IN_SAMPLE: (self._all.known, self._predictions(self._all, self._beta))}
        if self._held_out:
            samples[HELD_OUT] = np.logical_or.reduce(self._held), self._held_out
        return pd.DataFrame(
            {"outcome": name, "sample": sample, "rows": int(cells.sum())}
            | _scores(self._all.observed[cells], flows[cells])
            for sample, (cells, predictions) in samples.items()
            for name, flows in predictions.items()
        )

    @cached_property
    def trip_lengths(self) -> pd.DataFrame:
        """Observed and fitted shares of the tonnes between zones, by distance."""
        if not self.converged:
            return pd.DataFrame()
        known = self._all.known
        km = self._data.km[known]
        edges = _ROUND_KM[(km.min() < _ROUND_KM) & (np.quantile(km, 0.95) > _ROUND_KM)][-_BANDS:]
        band = np.digitize(km, edges)
        table = {"from_km": [0, *edges], "to_km": [*edges, np.nan]}
        for name, flows in (("observed", self._all.observed), ("predicted", self.flows)):
            table[name] = list(np.bincount(band, flows[known], len(edges) + 1) / flows[known].sum())
        return pd.DataFrame({"commodity": "", **table})

    @cached_property
    def intrazonal(self) -> pd.DataFrame:
        """Each zone's factor, and the multiple of its own impedance (the paper's λ) that has that effect."""
        if not (self.kernel and self.kernel.intrazonal):
            return pd.DataFrame()
        factor = np.array(list(self.kernel.intrazonal.values()))
        own = self._data.impedance.diagonal()
        with np.errstate(all="ignore"):
            shortening = np.log(factor) / self._beta
            multiple = (
                np.exp(-shortening) if self._form.decay == "power" else 1 - shortening * self._form.per / own
            )
        return pd.DataFrame({"zone": self._data.zones.ids, "factor": factor, "lambda": multiple})

    def _extras(self) -> dict[str, Any]:
        return {key: getattr(self, key).to_dict("records") for key in ("trip_lengths", "intrazonal")}

    def _complete(self) -> None:
        """Steps 2 and 3, and the kernel."""
        form = self._form
        pairs = self._all
        beta = self._beta
        document = form.structure() | {"description": self.description}
        factors = np.ones((1, 1))
        if form.blocks:
            factors, self._block_miss = pairs.block_factors(beta, self._block, len(form.blocks))
            document["block_factors"] = dict(zip(form.blocks, _rounded(factors), strict=True))
        pattern = pairs.pattern(beta, factors[np.ix_(self._block, self._block)])
        internal = self._data.tonnes.diagonal()
        own = pairs.own_factors(beta, pattern, internal) if form.intrazonal else np.ones(len(internal))
        modelled = own * pattern.u * pattern.v * pairs.deterrence(beta).diagonal()
        self.flows = pattern.flows + np.diag(
            np.where(np.isnan(internal) | (not form.intrazonal), modelled, internal)
        )
        if form.intrazonal:
            document["intrazonal"] = dict(zip(self._data.zones.ids, _rounded(own), strict=True))
        note = f"Fitted to {self.observations:,} pairs of {self._data.origin}"
        document["parameters"] = {"beta": {"value": beta, "source": "fitted", "note": note}}
        document["covariance"] = {"names": ["beta"], "matrix": self._found.robust.tolist()}
        self.kernel = check_kernel(document, "the fitted kernel")

    def _predictions(self, pairs: Interzonal, beta: float) -> dict[str, np.ndarray]:
        flows = {BETWEEN: pairs.pattern(beta).flows}
        if self._form.blocks:
            factors, _ = pairs.block_factors(beta, self._block, len(self._form.blocks))
            flows[WITH_BLOCKS] = pairs.pattern(beta, factors[np.ix_(self._block, self._block)]).flows
        return flows

    @cached_property
    def _held_out(self) -> dict[str, np.ndarray]:
        pooled: dict[str, np.ndarray] = {}
        for held in self._held:
            try:
                training = Interzonal(self._data.tonnes, self._separation, self._all.known & ~held)
            except InputError:
                return {}
            if (slope := training.slope()).failures:
                return {}
            for name, flows in self._predictions(training, slope.beta).items():
                pooled[name] = np.where(held, flows, pooled.get(name, 0.0))
        return pooled

    def _left_out(self) -> list[str]:
        stranded = np.isinf(self._data.impedance) & (self._data.tonnes > 0)
        text = f"Left out {stranded.sum():,} pair(s) that no mode joins"
        return [f"{text}, with {self._data.tonnes[stranded].sum():,.0f} tonnes."] if stranded.any() else []


def _blocks(form: GravityForm, zones: Zones) -> np.ndarray:
    """Each zone's block. Without blocks, all share one."""
    block = np.full(len(zones), -1 if form.blocks else 0)
    problems = Problems()
    for position, (name, members) in enumerate(form.blocks.items()):
        for code in members:
            with problems.catching(f"blocks.{name}"):
                block[zones.index(code)] = position
    if (loose := np.flatnonzero(block < 0)).size:
        problems.append(
            f"{loose.size} zone(s) are in no block, such as {zones.ids[loose[0]]}; add them to one"
        )
    problems.raise_if_any()
    return block


def _held_cells(known: np.ndarray, split: Split) -> list[np.ndarray]:
    parts = []
    for held in split.masks(np.arange(known.sum())) if split else ():
        parts.append(np.zeros(known.shape, bool))
        parts[-1][known] = held
    return parts


def _scores(observed: np.ndarray, predicted: np.ndarray) -> dict[str, float]:
    """`common_part` is the share of tonnes that both matrices put in the same cell (Sørensen's index)."""
    with np.errstate(all="ignore"):
        return {
            "correlation": float(np.corrcoef(observed, predicted)[0, 1]) if len(observed) > 1 else np.nan,
            "common_part": float(2 * np.minimum(observed, predicted).sum() / (observed + predicted).sum()),
            "rmse": float(np.sqrt(np.mean((observed - predicted) ** 2))),
        }


def _rounded(factors: np.ndarray) -> Any:
    """Nine digits keep a kernel file readable, and its flows far inside the tolerance of any use."""
    return np.vectorize(lambda factor: float(f"{factor:.9g}"))(factors).tolist()
