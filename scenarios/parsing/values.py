"""The kinds of value that keys take. Those without a `Quantity` get one beside each key."""

from typing import Annotated, Literal, get_args

from pydantic import AfterValidator, BeforeValidator, Field

from scenarios.parsing.quantities import Quantity

Weekday = Literal["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]
WEEKDAYS: tuple[str, ...] = get_args(Weekday)
SATURDAY = 5
SUNDAY = 6


def ascending(hours: tuple[float, float]) -> tuple[float, float]:
    if hours[0] > hours[1]:
        raise ValueError(f"{list(hours)} ends before it starts; write [from, until] within one day")
    return hours


def length_h(hours: tuple[float, float]) -> float:
    """How long some hours of the day last. If they end before they start, they pass midnight."""
    return hours[1] - hours[0] + (24 if hours[1] < hours[0] else 0)


ALL_DAY = (0.0, 24.0)

# Strict, so that `true` is never read as 1.
Number = Annotated[float, Field(strict=True)]
Positive = Annotated[Number, Field(gt=0)]
Amount = Annotated[Number, Field(ge=0)]
MONEY = "money"  # marks a key whose value is in the scenario's currency
Money = Annotated[Amount, MONEY]  # a default is written in yen of 1994, and converted on loading
SignedMoney = Annotated[Number, MONEY]
PositiveMoney = Annotated[Positive, MONEY]
Share = Annotated[Number, Field(ge=0, le=1), Quantity("share", 0, 1)]
Count = Annotated[int, Field(strict=True, ge=1)]
DayNumber = Annotated[Count, Quantity("day of the run", 1, 3660)]
Year = Annotated[int, Field(strict=True, ge=1900, le=2200), Quantity("year", 1950, 2100)]
Clock = Annotated[Number, Field(ge=0, le=24), Quantity("hour of the day", 0, 24)]
Hours = Annotated[tuple[Clock, Clock], AfterValidator(ascending)]
PolicyHours = tuple[Clock, Clock]  # these may pass midnight, as [21, 7] does
ZoneCode = Annotated[str, BeforeValidator(lambda code: str(code) if type(code) is int else code)]
ZoneCodes = Annotated[list[ZoneCode], Field(min_length=1)]
Names = Annotated[list[str], Field(min_length=1)]
