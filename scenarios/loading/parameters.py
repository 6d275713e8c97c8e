"""List a scenario's parameters, each with its source: published, fitted or assumed."""

from collections.abc import Collection

import pandas as pd

from scenarios.checks.factors import guidebook_parameters
from scenarios.settings import Settings
from scenarios.settings.layers import Layers, leaves
from scenarios.specs.kernel_file import KernelFile

_NOT_PARAMETERS = (
    "format_version",
    "name",
    "description",
    "generated",
    "days",
    "seed",
    "replications",
    "sample",
    "money",
)
_NOT_PARAMETER_TABLES = (
    "former_prices",
    "zones",
    "zone_tables",
    "areas",
    "bridges",
    "kernels",
    "sources",
    "observed",
    "counts",
)


def idle_goods(settings: Settings, generated: Collection[str]) -> tuple[str, ...]:
    """Return how the keys begin of the kinds and trades that this scenario does not use."""
    kinds = [f"kinds.{name}." for name in settings.kinds if name not in settings.kinds_in_use]
    trades = [f"freight.trades.{name}." for name in settings.freight.trades if name not in generated]
    factors = [] if generated else ["freight.rate_factor.", "freight.haul_factor"]
    return (*kinds, *trades, *factors)


def list_parameters(
    settings: Settings, kernels: dict[str, KernelFile], layers: Layers, idle: tuple[str, ...]
) -> pd.DataFrame:
    """List every parameter with its source, but for those whose keys begin as one of `idle` does."""
    rows = []
    for key, value in leaves(
        settings.model_dump(mode="json", exclude={*_NOT_PARAMETERS, *_NOT_PARAMETER_TABLES})
    ):
        if key.startswith(idle) or key == "households.sample":
            continue
        first = value[0] if isinstance(value, list) and value else value
        if isinstance(first, int | float | list) or layers.citation(key).note:
            cited = layers.citation(key)
            rows.append((key, str(value), cited.source, cited.note))
    rows += guidebook_parameters(settings)
    for role, kernel in kernels.items():
        for name, p in kernel.parameters.items():
            rows.append((f"kernels.{role}.parameters.{name}", str(p.value), p.source, p.note))
    return pd.DataFrame(rows, columns=["parameter", "value", "source", "note"])
