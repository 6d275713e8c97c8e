"""What happens: the simulated day and its results."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from sim import routing
    from sim.model import FreightModel
    from sim.results.reader import Results, open_results
    from sim.runner import run
    from sim.targets import TargetFit, fit_targets

__all__ = ["FreightModel", "Results", "TargetFit", "fit_targets", "open_results", "routing", "run"]

# Loaded on first use, so that the command can show its help without importing the numerical libraries.
_HOMES = {
    "FreightModel": "sim.model",
    "Results": "sim.results.reader",
    "TargetFit": "sim.targets",
    "fit_targets": "sim.targets",
    "open_results": "sim.results.reader",
    "run": "sim.runner",
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'sim' has no attribute '{name}'")
    return getattr(import_module(_HOMES[name]), name) if name in _HOMES else import_module(f"sim.{name}")


def __dir__() -> list[str]:
    return __all__
