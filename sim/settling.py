"""Whether fleets and expected costs had come to rest before the days that count."""

from collections.abc import Callable

from scenarios.settings import Settings

_MOST_DRIFT = 0.05


class Settling:
    """Compares `levels` at the end of the run with the same weekday before day 1, or with the start."""

    def __init__(self, settings: Settings, levels: Callable[[], dict[str, float]]) -> None:
        self._settings, self._levels = settings, levels
        self._first_day = 1 - min(-settings.days % 7, settings.warmup_days)

    def begin_day(self, day: int) -> None:
        if day == self._first_day:
            self._before = self._levels()

    def end_day(self, day: int) -> list[str]:
        """Warnings. A policy that starts or ends within the run is meant to move things, and brings none."""
        settings = self._settings
        if day < settings.days or any(p.start_day or p.end_day for p in settings.policies.values()):
            return []
        return [
            f"{name} had not settled, and moved by over {_MOST_DRIFT:.0%}. "
            f"Raise warmup_days, now {settings.warmup_days}, before you rely on them."
            for name, level in self._levels().items()
            if abs(level - self._before[name]) > _MOST_DRIFT * self._before[name]
        ]
