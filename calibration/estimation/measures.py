"""How well predictions match observations, in-sample or held-out."""

from collections.abc import Sequence
from dataclasses import fields, replace

import numpy as np
import pandas as pd

from calibration.estimation.products import total
from calibration.estimation.results import Amounts, Assessment, Shares

IN_SAMPLE = "in-sample"
HELD_OUT = "held-out"
_MOST_CLASSES = 30
_FEWEST_ROWS = 3


def with_baseline(judged: Assessment, known: Assessment) -> Assessment:
    """Add to each discrete outcome the predictions of a model with constants only, fitted to `known`."""
    result = dict(judged)
    for name, part in judged.items():
        if isinstance(part, Shares) and isinstance(basis := known.get(name), Shares):
            appeal = _constants(basis)[:, None] * part.offered
            result[name] = replace(part, baseline=appeal / appeal.sum(axis=0))
    return result


def _constants(part: Shares) -> np.ndarray:
    """The exponentials of the logit constants that reproduce the observed shares, given who has what."""
    observed = np.maximum(np.bincount(part.observed, part.weight, len(part.labels)), 1e-9)
    packed = np.packbits(part.offered, axis=0)
    pattern = np.zeros(len(part.weight), dtype=np.int64)
    for byte in packed:
        pattern = pd.factorize(pattern * 256 + byte)[0]
    offered = np.zeros((len(part.labels), pattern.max() + 1))
    offered[:, pattern] = part.offered
    weight = np.bincount(pattern, part.weight)
    appeal = observed / observed.sum()
    for _ in range(2000):
        before = appeal
        appeal = observed / np.maximum(offered @ (weight / (appeal @ offered)), 1e-9)
        if np.allclose(appeal, before, rtol=1e-9, atol=0):
            break
    return appeal


def pooled(assessments: Sequence[Assessment]) -> Assessment:
    """The rows of several folds as one."""
    names = dict.fromkeys(name for assessment in assessments for name in assessment)
    result: Assessment = {}
    for name in names:
        parts = [assessment[name] for assessment in assessments if name in assessment]
        arrays = [
            item.name for item in fields(parts[0]) if isinstance(getattr(parts[0], item.name), np.ndarray)
        ]
        joined: dict = {
            key: np.concatenate([getattr(part, key) for part in parts], axis=-1) for key in arrays
        }
        result[name] = replace(parts[0], **joined)
    return result


def measure(part: Shares | Amounts) -> dict[str, float]:
    def mean(values: np.ndarray) -> float:
        return float(total(values, part.weight) / part.weight.sum())

    if isinstance(part, Amounts):
        missed = mean((part.observed - part.predicted) ** 2)
        spread = mean((part.observed - mean(part.observed)) ** 2)
        return {
            "r2": 1 - missed / spread if spread else np.nan,
            "rmse": missed**0.5,
            "observed_mean": mean(part.observed),
            "predicted_mean": mean(part.predicted),
        }

    def loglike(probabilities: np.ndarray) -> float:
        return mean(np.log(np.maximum(probabilities[part.observed, np.arange(len(part.observed))], 1e-300)))

    own = loglike(part.probabilities) if part.loglike is None else mean(part.loglike)
    equal = -mean(np.log(part.offered.sum(axis=0)))
    result = {"loglike_per_row": own, "rho_squared": 1 - own / equal if equal else np.nan}
    result["hit_rate"] = mean(part.probabilities.argmax(axis=0) == part.observed)
    if part.baseline is not None:
        result["rho_squared_constants"] = 1 - own / (loglike(part.baseline) or np.nan)
        result["hit_rate_constants"] = mean(part.baseline.argmax(axis=0) == part.observed)
    return result


def measures_table(samples: dict[str, Assessment]) -> pd.DataFrame:
    return pd.DataFrame(
        {"outcome": name, "sample": sample, "rows": len(part.weight), **measure(part)}
        for sample, assessment in samples.items()
        for name, part in assessment.items()
        if len(part.weight)
    )


def shares_table(samples: dict[str, Assessment]) -> pd.DataFrame:
    """Observed and predicted shares, and the share of rows for which each label is the likeliest."""
    rows = []
    for sample, assessment in samples.items():
        for name, part in assessment.items():
            if isinstance(part, Shares) and len(part.weight):
                weight = part.weight / part.weight.sum()
                count = len(part.labels)
                observed = np.bincount(part.observed, weight, count)
                likeliest = np.bincount(part.probabilities.argmax(axis=0), weight, count)
                columns = zip(part.labels, observed, part.probabilities @ weight, likeliest, strict=True)
                rows += [(name, sample, *values) for values in columns]
    return pd.DataFrame(rows, columns=["outcome", "sample", "label", "observed", "predicted", "likeliest"])


def amounts_table(samples: dict[str, Assessment]) -> pd.DataFrame:
    """Observed and predicted means in classes of about equally many rows, from the least predicted up."""
    rows = []
    for sample, assessment in samples.items():
        for name, part in assessment.items():
            if isinstance(part, Amounts) and part.weight.any():
                order = np.argsort(part.predicted, kind="stable")
                order = order[part.weight[order] > 0]
                for own in np.array_split(order, int(np.clip(len(order) // _FEWEST_ROWS, 1, _MOST_CLASSES))):
                    means = np.average([part.observed[own], part.predicted[own]], 1, part.weight[own])
                    rows.append((name, sample, *means))
    return pd.DataFrame(rows, columns=["outcome", "sample", "observed", "predicted"])
