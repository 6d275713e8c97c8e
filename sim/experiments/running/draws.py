"""Kernel parameters drawn from their estimated covariance, so that intervals include survey uncertainty."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from agents.state.streams import Streams, text_keys
from scenarios import InputError, Scenario
from scenarios.specs.kernel_file import KernelFile

_MOST_ATTEMPTS = 1000


def uncertain_parameters(scenario: Scenario) -> dict[str, list[str]]:
    """The names that have a covariance, by kernel."""
    kernels = scenario.kernels.items()
    return {role: k.covariance.names for role, k in kernels if k.covariance and k.covariance.names}


def with_drawn_parameters(scenario: Scenario, replication: int) -> Scenario:
    """The draws are keyed like all others, so a base and its policy get the same ones."""
    streams = Streams(scenario.settings.seed, replication)
    kernels = dict(scenario.kernels)
    for role in uncertain_parameters(scenario):
        try:
            kernels[role] = _drawn(kernels[role], role, streams)
        except InputError as error:
            where = scenario.files[f"kernels.{role}.file"]
            raise InputError(f"{where}: {error}; fit it again, or leave out --draw-parameters") from None
    return replace(scenario, kernels=kernels)


def drawn_values(scenario: Scenario) -> Iterator[tuple[int, str, float]]:
    """Replication, dotted key and value of every draw."""
    for replication in range(1, scenario.settings.replications + 1):
        kernels = with_drawn_parameters(scenario, replication).kernels
        for role, names in uncertain_parameters(scenario).items():
            values = kernels[role].values
            yield from ((replication, f"kernels.{role}.parameters.{name}", values[name]) for name in names)


def _drawn(kernel: KernelFile, role: str, streams: Streams) -> KernelFile:
    """From the normal distribution, cut off where the model is not defined (a nest parameter above 1)."""
    assert kernel.covariance is not None
    names = kernel.covariance.names
    root = _root(np.array(kernel.covariance.matrix))
    if strangers := [name for name in names if name not in kernel.parameters]:
        raise InputError(f"covariance.names has '{strangers[0]}', which is not a parameter")
    estimates = np.array([kernel.values[name] for name in names])
    for attempt in range(_MOST_ATTEMPTS):
        values = estimates + root @ streams.normal(f"parameters/{role}/{attempt}", text_keys(names))
        with suppress(InputError):
            return kernel.with_values(dict(zip(names, values.tolist(), strict=True)), "fitted")
    raise InputError(f"none of {_MOST_ATTEMPTS} draws from its covariance gave a valid model")


def _root(covariance: np.ndarray) -> np.ndarray:
    """The symmetric root of the correlations, scaled. Unlike Cholesky's it does not depend on the order of
    the parameters, and allows perfect correlation."""
    error = np.sqrt(np.abs(np.diag(covariance)))
    scale = np.where(error > 0, error, 1)
    correlation = covariance / np.outer(scale, scale)
    values, vectors = np.linalg.eigh(correlation)
    if values.min() < -1e-4 or not np.allclose(correlation, correlation.T, atol=1e-4):
        raise InputError("covariance.matrix is not symmetric and positive semi-definite")
    return np.asarray(error[:, None] * (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T)
