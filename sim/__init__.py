"""What happens: the simulated day and its results."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from sim import roads, routing
    from sim.experiments.comparison import Comparison, compare
    from sim.experiments.runner import run
    from sim.experiments.sweeping import Sweep, sweep
    from sim.fitting.demand import demand
    from sim.fitting.national import fit, fit_national
    from sim.fitting.national_result import NationalFit
    from sim.fitting.targets import TargetFit, fit_targets
    from sim.model import FreightModel
    from sim.results.reader import Results, open_results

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
    "roads",
    "routing",
    "run",
    "sweep",
]

# Loaded on first use, so that the command can show its help without importing the numerical libraries.
_HOMES = {
    "Comparison": "sim.experiments.comparison",
    "FreightModel": "sim.model",
    "NationalFit": "sim.fitting.national_result",
    "Results": "sim.results.reader",
    "Sweep": "sim.experiments.sweeping",
    "TargetFit": "sim.fitting.targets",
    "compare": "sim.experiments.comparison",
    "demand": "sim.fitting.demand",
    "fit": "sim.fitting.national",
    "fit_national": "sim.fitting.national",
    "fit_targets": "sim.fitting.targets",
    "open_results": "sim.results.reader",
    "run": "sim.experiments.runner",
    "sweep": "sim.experiments.sweeping",
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'sim' has no attribute '{name}'")
    if name not in _HOMES:
        return import_module(f"sim.{name}")
    from sim.memory import collector_paused

    with collector_paused():  # imports make half a million objects, and no garbage
        return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
