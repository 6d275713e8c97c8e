"""What happens: the simulated day and its results."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from sim import routing
    from sim.experiments.comparison import Comparison, compare
    from sim.experiments.sweeping import Sweep, sweep
    from sim.model import FreightModel
    from sim.national.demand import demand
    from sim.national.fitting import fit, fit_national
    from sim.national.result import NationalFit
    from sim.results.reader import Results, open_results
    from sim.runner import run
    from sim.targets import TargetFit, fit_targets

__all__ = [
    "Comparison",
    "FreightModel",
    "NationalFit",
    "Results",
    "Sweep",
    "TargetFit",
    "compare",
    "demand",
    "fit",
    "fit_national",
    "fit_targets",
    "open_results",
    "routing",
    "run",
    "sweep",
]

# Loaded on first use, so that the command can show its help without importing the numerical libraries.
_HOMES = {
    "Comparison": "sim.experiments.comparison",
    "FreightModel": "sim.model",
    "NationalFit": "sim.national.result",
    "Results": "sim.results.reader",
    "Sweep": "sim.experiments.sweeping",
    "TargetFit": "sim.targets",
    "compare": "sim.experiments.comparison",
    "demand": "sim.national.demand",
    "fit": "sim.national.fitting",
    "fit_national": "sim.national.fitting",
    "fit_targets": "sim.targets",
    "open_results": "sim.results.reader",
    "run": "sim.runner",
    "sweep": "sim.experiments.sweeping",
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'sim' has no attribute '{name}'")
    return getattr(import_module(_HOMES[name]), name) if name in _HOMES else import_module(f"sim.{name}")


def __dir__() -> list[str]:
    return __all__
