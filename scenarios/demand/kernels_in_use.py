"""Which of the kernels for tours and service calls a scenario uses. The others are not even read."""

from typing import Any

from scenarios.settings import Settings
from scenarios.settings.demand import Kernels
from scenarios.settings.demand.service_calls import SERVICE_KERNELS
from scenarios.settings.layers import Layers
from scenarios.settings.logistics import START_HOUR, STOP_TIME, TOUR_KERNELS


def with_kernels_in_use(settings: Settings, layers: Layers) -> Settings:
    """Leave out the bundled kernels that have nothing to do, or that would override what the user wrote."""
    named = dict(settings.kernels)
    if not settings.has_service_calls:
        named = {
            role: choice
            for role, choice in named.items()
            if role not in SERVICE_KERNELS or _is_written(f"kernels.{role}", layers)
        }
    switched_off = [role for role in TOUR_KERNELS if role in named and not named[role].file]
    for role in switched_off:
        del named[role]

    for key, tour in settings.rounds.items():
        kept = [
            role for role in tour.kernels if role not in switched_off and not _gives_way(role, key, layers)
        ]
        if kept != tour.kernels:
            settings = _with_value(settings, f"{key}.kernels".split("."), kept)
    return settings.model_copy(update={"kernels": Kernels(**named)})


def _gives_way(role: str, key: str, layers: Layers) -> bool:
    """Say whether a round is not to follow a preset's kernel, as the user has set the same thing by hand."""
    if _is_written(f"kernels.{role}", layers) or _is_written(f"{key}.kernels", layers):
        return False
    set_by_hand = {
        START_HOUR: (f"{key}.open_h", f"{key}.cutoff_h", f"{key}.spread_h"),
        STOP_TIME: (f"{key}.stop_minutes", "docks.minutes_per_t", "docks.stop_spread"),
    }
    return any(_is_written(rival, layers) for rival in set_by_hand.get(role, ()))


def _is_written(key: str, layers: Layers) -> bool:
    return any(layer.sets(key) for layer in layers.written)


def _with_value(section: Any, keys: list[str], value: Any) -> Any:
    first, *rest = keys
    return section.model_copy(
        update={first: _with_value(getattr(section, first), rest, value) if rest else value}
    )
