"""Maximum likelihood: scale, limits, several starts, a check of the peak, and the two covariances."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from calibration.estimation.identification import check_collinearity, flat_directions, involved, listing
from calibration.estimation.likelihood import Likelihood
from calibration.estimation.newton import Patience, Peak, maximise
from calibration.estimation.results import Estimate
from calibration.estimation.survey import Survey
from calibration.estimation.terms import Values
from scenarios.errors import InputError
from scenarios.specs.survey import Limits


@dataclass(frozen=True)
class Domain:
    """Where a model is defined: bounds, and pairs (low, high) such that low + `gap` <= high."""

    bounds: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    order: Sequence[tuple[str, str]] = ()
    gap: float = 0.0


class Search:
    """A likelihood as a function of its free parameters, each scaled so that its term has unit size."""

    def __init__(
        self,
        likelihood: Likelihood,
        limits: Mapping[str, Limits],
        region: Domain | None = None,
        gram: np.ndarray | None = None,
    ) -> None:
        self.likelihood = likelihood
        self.region = region or Domain()
        self.limits = {name: limits.get(name, Limits()) for name in likelihood.names}
        self.free = [name for name, limit in self.limits.items() if limit.fixed is None]
        self._at = [likelihood.names.index(name) for name in self.free]
        self._held = np.array([limit.fixed or 0.0 for limit in self.limits.values()])
        self._whole_gram = likelihood.gram() if gram is None else gram
        self._raw_gram = self._whole_gram[np.ix_(self._at, self._at)]
        sizes = np.sqrt(np.diag(self._raw_gram) / likelihood.weight.sum())
        self.scale = 1 / np.where((sizes > 0) & np.isfinite(sizes), sizes, 1.0)
        self._gram = self._raw_gram * np.outer(self.scale, self.scale)
        self._a, self._b, self._reasons = self._constraints()

    def check_terms(self, empty: str = "is 0 in every row") -> None:
        check_collinearity(self.free, self._raw_gram, empty)

    def explore(self, start: Values, hold: Values | None = None) -> dict[str, float]:
        """A start for the real search: the peak on thinned data, with the parameters in `hold` held there."""
        held = {name: Limits(fixed=float(value)) for name, value in (hold or {}).items() if name in self.free}
        search = self._thinned(self.limits | held)
        peak = search.climb(start)
        return dict(start) | dict(hold or {}) if search.failures(peak) else search.values(peak.x)

    def estimate(self, starts: Iterable[Values], survey: Survey) -> Estimate:
        """The highest peak reached from `starts`, and from the user's own start if there is one."""
        starts = list(starts)
        if own := {name: limit.start for name, limit in self.limits.items() if limit.start is not None}:
            starts.append(dict(starts[0]) | own)
        peaks = []
        if (scout := self._thinned(self.limits)).likelihood is not self.likelihood:
            peaks = [self.climb(scout.values(peak.x)) for peak in scout._summits(map(scout.climb, starts))]
        if not (sound := self._summits(peaks)):
            peaks += [self.climb(start) for start in starts]
            sound = self._summits(peaks)
        highest = max(peaks, key=lambda peak: peak.value)
        # A sound peak is no answer if another climb went higher and then ran off.
        best = sound[0] if sound and sound[0].value > highest.value - 1e-3 else highest
        estimate = self.describe(best, survey)
        if len(sound) > 1 and best is sound[0]:
            estimate.warnings.append(
                f"The likelihood has several peaks. This is the highest found; next is {sound[1].value:.3f}."
            )
        return estimate

    def climb(self, start: Values, patience: Patience | None = None) -> Peak:
        u = np.array([start.get(name, 0.0) for name in self.free]) / self.scale
        with np.errstate(all="ignore"):
            return maximise(
                self._value,
                self._derivatives,
                self._feasible(u),
                self._a,
                self._b,
                self.likelihood.longest_step,
                patience or Patience(),
            )

    def values(self, u: np.ndarray) -> dict[str, float]:
        values = dict(zip(self.likelihood.names, self._x(u).tolist(), strict=True))
        # Rounding can leave a value a hair beyond a limit that holds it.
        values |= {name: float(np.clip(values[name], *self._bounds(name))) for name in self.free}
        for low, high in [*self.region.order] * len(self.region.order):
            if values[low] > values[high]:
                values |= {low: values[high]} if low in self.free else {high: values[low]}
        return values

    def failures(self, peak: Peak) -> list[str]:
        """Why this is not a unique maximum, if it is not."""
        if not np.isfinite(peak.value):
            return [
                "The log-likelihood cannot be computed; check the fixed and starting values, and the units."
            ]
        basis = peak.basis
        curvature = -basis.T @ peak.hessian @ basis
        gram = basis.T @ self._gram @ basis
        flat = basis @ flat_directions(curvature, gram, 1e-5)
        if flat.size and (runaway := self._runaway(peak, flat)):
            return [runaway]
        sizes = np.sqrt(np.maximum(np.abs(np.diag(curvature)), 1e-6 * np.diag(gram)))
        bends, axes = np.linalg.eigh(curvature / np.outer(sizes, sizes))
        weakest = involved(self.free, basis @ axes[:, 0]) if len(bends) else []
        if not peak.level:
            return [
                f"The search stopped after {peak.iterations} steps without reaching a maximum. "
                f"Least well determined: {listing(weakest)}; fix, bound or remove what the data cannot tell."
            ]
        if flat.size and bends[0] < 1e-7:
            return [
                f"Not identified: the likelihood has no peak in {listing(weakest)}; fix or remove a term."
            ]
        return []

    def covariance(self, peak: Peak) -> np.ndarray:
        """The inverse of minus the Hessian, along the moves that the limits allow."""
        moves = np.zeros((len(self._held), peak.basis.shape[1]))
        moves[self._at] = np.where(abs(peak.basis) > 1e-12, peak.basis, 0.0) * self.scale[:, None]
        return moves @ np.linalg.inv(-peak.basis.T @ peak.hessian @ peak.basis) @ moves.T

    def describe(self, peak: Peak, survey: Survey) -> Estimate:
        """The estimate at a peak. `survey` has a row for each of the likelihood's observations."""
        failures = self.failures(peak)
        covariance = robust = np.full((len(self._held),) * 2, np.nan)
        if not failures:
            covariance = self.covariance(peak)
            robust = covariance @ survey.spread(self.likelihood.scores(self._x(peak.x))) @ covariance
        warnings = [self._reasons[i] for i in peak.binding]
        statistics = {"iterations": peak.iterations, "last_step_in_se": peak.step_length}
        values = self.values(peak.x)
        count = len(self.free)
        return Estimate(
            values, covariance, robust, peak.value, count, failures, warnings, statistics=statistics
        )

    def _runaway(self, peak: Peak, flat: np.ndarray) -> str | None:
        """Separation: far along a flat direction, going further costs nothing but going back does."""
        away = flat @ (flat.T @ self._gram @ peak.x)
        with np.errstate(all="ignore"):
            further = self._value(peak.x + away)
            back = self._value(peak.x - 0.9 * away)
        if not further > peak.value - 1e-4 or back > peak.value - 1e-3:
            return None
        return (
            f"Perfect separation by {listing(involved(self.free, away))}: some outcomes are predicted with "
            "certainty, so the likelihood rises for ever as the estimates grow. Remove, fix or bound them."
        )

    def _summits(self, peaks: Iterable[Peak]) -> list[Peak]:
        """The distinct true maxima, highest first."""
        summits: list[Peak] = []
        for peak in sorted(peaks, key=lambda peak: -peak.value):
            if (not summits or peak.value < summits[-1].value - 1e-3) and not self.failures(peak):
                summits.append(peak)
        return summits

    def _thinned(self, limits: Mapping[str, Limits]) -> "Search":
        thin = self.likelihood.thinned()
        share = thin.weight.sum() / self.likelihood.weight.sum()
        return Search(thin, limits, self.region, self._whole_gram * share)

    def _x(self, u: np.ndarray) -> np.ndarray:
        x = self._held.copy()
        x[self._at] = u * self.scale
        return x

    def _value(self, u: np.ndarray) -> float:
        return self.likelihood.value(self._x(u))

    def _derivatives(self, u: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        value, gradient, hessian = self.likelihood.derivatives(self._x(u))
        scale = self.scale
        return value, gradient[self._at] * scale, hessian[np.ix_(self._at, self._at)] * np.outer(scale, scale)

    def _bounds(self, name: str) -> tuple[float, float]:
        lower, upper = self.region.bounds.get(name, (-np.inf, np.inf))
        own = self.limits[name]
        lower = lower if own.lower is None else max(lower, own.lower)
        return lower, upper if own.upper is None else min(upper, own.upper)

    def _constraints(self) -> tuple[np.ndarray, np.ndarray, list[str]]:
        """The limits as a @ u <= b, and what to tell the user of each if it binds."""
        unit = dict(zip(self.likelihood.names, np.eye(len(self._held)), strict=True))
        rules = []
        for name in self.free:
            for sign, side, bound in zip((-1, 1), ("lower", "upper"), self._bounds(name), strict=True):
                text = f"{name} is held at its {side} bound of {bound:g}, so it has no standard error."
                rules.append((sign * unit[name], sign * bound, text))
        for low, high in self.region.order:
            text = f"{low} would exceed {high}, which the model does not allow, so the two are held equal."
            rules.append((unit[low] - unit[high], -self.region.gap, text))
        rules = [rule for rule in rules if np.isfinite(rule[1]) and rule[0][self._at].any()]
        a = np.array([row[self._at] * self.scale for row, _, _ in rules]).reshape(len(rules), len(self.free))
        b = np.array([bound - row @ self._held for row, bound, _ in rules])
        lengths = np.linalg.norm(a, axis=1)
        return a / lengths[:, None], b / lengths, [text for _, _, text in rules]

    def _feasible(self, u: np.ndarray) -> np.ndarray:
        """A nearby point within the limits, found by stepping back over each in turn."""
        for _ in range(2000):
            excess = self._a @ u - self._b
            if not (excess > 1e-12).any():
                return u
            u = u - self._a[excess.argmax()] * excess.max()
        names = involved(self.free, self._a[excess.argmax()])
        raise InputError(f"the limits on {listing(names)} leave no possible value; widen them")
