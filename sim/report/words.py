"""Names and numbers as a reader wants to see them."""

import math
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

_NAMES = {
    "own_large": "Own account, large",
    "own_small": "Own account, small",
    "own_light": "Own account, light",
    "hire_consolidated": "Hired, consolidated",
    "hire_charter_large": "Hired charter, large",
    "hire_charter_small": "Hired charter, small",
    "network": "Hub network",
    "parcel": "Parcels",
    "drayage": "To and from terminals",
    "none": "Not assigned",
    "centre": "Consolidation centre",
    "service": "Service calls",
    "given": "Boundary and site traffic",
    "errand": "Errands",
    "roro": "RORO",
    "mode_lot": "Mode and lot size",
    "shopping_saturday": "Saturday shopping",
    "shopping_sunday": "Sunday shopping",
}
REASONS = {
    "no_mode": "No road or service reaches the customer",
    "no_operation": "No truck operation may carry them",
    "no_road": "No road leads from the parcel hub",
    "nobody_in": "Nobody was in at any attempt",
}
MISSING = "–"

_MILES = 1 / 1.609344
_SHORT_TONS = 1 / 0.90718474
# So many US units for a metric one, of distance, goods and fuel. Emissions stay in metric tonnes and kg.
_US_AMOUNTS = {
    "km": _MILES,
    "km²": _MILES**2,
    "tonnes": _SHORT_TONS,
    "tonne-km": _SHORT_TONS * _MILES,
    "kg": 1 / 0.45359237,
    "litres": 1 / 3.785411784,
}
_US_WORDS = {
    "per tonne-km": "per ton-mile",
    "per tonne": "per short ton",
    "tonne-km": "ton-miles",
    "Tonne-km": "Ton-miles",
    "per km a day": "per mile a day",
    "km²": "sq mi",
    "km": "miles",
    "tonnes": "short tons",
    "Tonnes": "Short tons",
    "kg": "lb",
    "litres": "gallons",
}
_IN_US_UNITS: ContextVar[bool] = ContextVar("in_us_units", default=False)
_MONEY: ContextVar[str] = ContextVar("money", default="")


@contextmanager
def showing(units: str, money: str = "") -> Iterator[None]:
    """Within this, `shown` and `worded` give these units, "metric" or "us", and `money_name` this money."""
    units_token = _IN_US_UNITS.set(units == "us")
    money_token = _MONEY.set(money)
    try:
        yield
    finally:
        _IN_US_UNITS.reset(units_token)
        _MONEY.reset(money_token)


def money_name() -> str:
    """The currency of the page that is being written."""
    return _MONEY.get()


def shown(amount: Any, unit: str) -> Any:
    """A number or a column of them, from a metric unit into the reader's."""
    return amount * _US_AMOUNTS[unit] if _IN_US_UNITS.get() and amount is not None else amount


def worded(text: str) -> str:
    """Text of our own, about amounts that are `shown`, with the reader's units in place of metric ones."""
    if not _IN_US_UNITS.get():
        return text
    return re.sub(rf"\b({'|'.join(_US_WORDS)})(?!\w)", lambda unit: _US_WORDS[unit[0]], text)


def currency(summary: dict[str, Any]) -> str:
    """Folders from before there were presets name none."""
    name = str(summary.get("currency", "JPY-1994"))
    return "yen of 1994" if name == "JPY-1994" else name


def label(name: object) -> str:
    """A key of the scenario, such as a mode or a commodity, in plain words."""
    text = str(name)
    return _NAMES.get(text, capital(text.replace("_", " ")))


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def listing(items: Sequence[str]) -> str:
    """Such as "a, b and c"."""
    return " and ".join(filter(None, (", ".join(items[:-1]), *items[-1:])))


def clipped(text: str, most: int) -> str:
    """Cut a text that is longer than `most` characters."""
    return text if len(text) <= most else text[: most - 1].rstrip() + "…"


def is_number(value: Any) -> bool:
    return isinstance(value, int | float) and math.isfinite(value)


def number(value: Any, digits: int = 3) -> str:
    """Whole units if there are enough of them, else so many significant digits."""
    if not is_number(value):
        return MISSING
    if value == 0 or 10 ** (digits - 1) <= abs(value) < 1e15:
        text = f"{value + 0:,.0f}" if value else "0"
    elif 1e-4 <= abs(value) < 1e15:
        text = f"{value:,.{digits - 1 - math.floor(math.log10(abs(value)))}f}"
    else:
        text = f"{value:.{digits - 1}e}"
    return text.replace("-", "−")


def rough(value: Any) -> str:
    """For a sentence, in which 1.70 million reads better than its seven digits."""
    for size, word in ((1e12, "trillion"), (1e9, "billion"), (1e6, "million")):
        if is_number(value) and abs(value) >= size:
            return f"{number(value / size)} {word}"
    return number(value)


def count(value: Any) -> str:
    """A mean over replications may lie between 0 and 1, and must not read as none."""
    return number(value, 1)


def short(value: Any) -> str:
    """Without trailing zeros, for a value that someone chose."""
    return f"{value:,.10g}".replace("-", "−") if is_number(value) else str(value)


def percent(share: Any, decimals: int = 1) -> str:
    return f"{share:,.{decimals}%}".replace("-", "−") if is_number(share) else MISSING


def signed(value: Any, digits: int = 3) -> str:
    return ("+" if is_number(value) and value > 0 else "") + number(value, digits)


def signed_rough(value: Any) -> str:
    return ("+" if is_number(value) and value > 0 else "") + rough(value)


def span(low: Any, high: Any, unit: str = "", digits: int = 3) -> str:
    """The interval of a change."""
    if not is_number(low):
        return "no interval"
    return f"{signed(low, digits)}{unit} to {signed(high, digits)}{unit}"


def ratio(top: Any, bottom: Any) -> float | None:
    return top / bottom if is_number(top) and is_number(bottom) and bottom else None


def plural(how_many: int, noun: str) -> str:
    return f"{how_many:,} {noun}{'' if how_many == 1 else 's'}"
