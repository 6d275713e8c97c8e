"""A scenario's currency, and the one conversion that every key marked `Money` goes through."""

from collections.abc import Callable, Mapping
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, NamedTuple, Union, get_args, get_origin

from pydantic import BaseModel, Field

from scenarios.errors import InputError, suggest
from scenarios.parsing.documents import Section, validate
from scenarios.parsing.quantities import Quantity
from scenarios.parsing.values import MONEY, Number

Preset = Literal["japan-1994", "japan-2024", "europe-2024", "us-2024"]
CurrencyName = Annotated[str, Field(pattern=r"^\S(.{0,28}\S)?$")]
Keys = tuple[Any, ...]  # the parts of a dotted key; a name that the user chose may hold dots itself


class Currency(NamedTuple):
    name: str
    per_yen: float  # so many of it buy as much trucking as one yen did in 1994

    def per(self, other: "Currency") -> float:
        """So many of this for one of the other."""
        return 1.0 if self.name == other.name else self.per_yen / other.per_yen


YEN_1994 = Currency("JPY-1994", 1.0)
# Assumed: price levels, not exchange rates. Each is about the preset's cost of a large truck and its driver,
# for 8 hours and 300 km, over the same in 1994.
PRESETS: dict[str, Currency] = {
    "japan-1994": YEN_1994,
    "japan-2024": Currency("JPY", 1.8),
    "europe-2024": Currency("EUR", 0.013),
    "us-2024": Currency("USD", 0.019),
}


class Exchange(Section):
    """`rate` is so many of `currency` for one of the preset's."""

    currency: CurrencyName
    rate: Annotated[Number, Field(ge=1e-9, le=1e9), Quantity("ratio", 1e-06, 10_000_000.0)]

    def on(self, preset: str) -> Currency:
        own = PRESETS[preset]
        inflated = self.currency == own.name and self.rate != 1
        return Currency(f"{own.name} x {self.rate:g}" if inflated else self.currency, own.per_yen * self.rate)


class _MoneyKeys(Section):
    money: Exchange


def money_keys(stated: Mapping[str, Any], inherited: Mapping[str, Any], where: str) -> dict[str, Any]:
    """`preset` and `money` in full, for a file that states these keys and extends one with those.

    A rate belongs to one preset and one currency, so it is not inherited by a file that changes either.
    """
    preset = stated.get("preset", inherited["preset"])
    given = stated.get("money", {})
    if not isinstance(preset, str) or preset not in PRESETS:
        raise InputError(f"{where}: there is no preset '{preset}': {suggest(str(preset), PRESETS)}")
    own = {"currency": PRESETS[preset].name, "rate": 1}
    money = inherited.get("money", own) if preset == inherited["preset"] else own
    if not isinstance(given, dict):
        raise InputError(f'{where}: money = {given!r} should be like {{ currency = "CZK", rate = 25 }}')
    if (name := given.get("currency", money["currency"])) != money["currency"]:
        if name != own["currency"] and "rate" not in given:
            choices = "".join(f', or set preset = "{p}"' for p, c in PRESETS.items() if c.name == name)
            raise InputError(
                f"{where}: 'money.rate' is missing; give so many {name} for one {own['currency']}{choices}"
            )
        money = own
    checked = validate(_MoneyKeys, {"money": money | given}, where)
    return {"preset": preset} | checked.model_dump()


def convert(value: Any, change: Callable[[Keys, Any, bool], Any]) -> Any:
    """A copy of checked settings, with `change(keys, amount, is_stated)` in place of each amount of money.

    An amount is not stated if it is the default of its class.
    """

    def walk(value: Any, kind: Any, keys: Keys, stated: bool) -> Any:
        if isinstance(value, BaseModel):
            changed = {}
            for name, field in type(value).model_fields.items():
                old = getattr(value, name)
                is_set = stated and name in value.model_fields_set
                if (new := walk(old, field.rebuild_annotation(), (*keys, name), is_set)) != old:
                    changed[name] = new
            return value.model_copy(update=changed) if changed else value
        is_money, inner = _unwrapped(kind)
        if isinstance(value, Mapping):
            return {k: walk(v, inner[-1], (*keys, k), stated) for k, v in value.items()}
        if type(value) in (list, tuple):
            kinds = inner if len(inner) == len(value) else inner[:1] * len(value)
            return type(value)(walk(v, kinds[k], (*keys, k), stated) for k, v in enumerate(value))
        return change(keys, value, stated) if is_money and value is not None else value

    return walk(value, None, (), True)


def scaled(amount: float | str, factor: float) -> float | str:
    """An amount may be an expression over a table's columns."""
    if factor == 1:
        return amount
    return f"{factor!r} * ({amount})" if isinstance(amount, str) else float(f"{amount * factor:.14g}")


def _unwrapped(kind: Any) -> tuple[bool, tuple[Any, ...]]:
    """Whether an annotation is marked as money, and the annotations of its items."""
    arguments = tuple(argument for argument in get_args(kind) if argument not in (NoneType, ...))
    if get_origin(kind) is Annotated:
        is_money, inner = _unwrapped(arguments[0])
        return is_money or MONEY in arguments[1:], inner
    if get_origin(kind) in (Union, UnionType):
        arms = [_unwrapped(arm) for arm in arguments]
        return any(is_money for is_money, _ in arms), next((i for _, i in arms if i != (None,)), (None,))
    return False, arguments or (None,)
