"""Notes on prices that may be in another currency than the scenario's."""

import math
import re
from collections.abc import Collection, Iterator
from pathlib import Path
from statistics import geometric_mean

from scenarios.parsing.quantities import measures
from scenarios.settings import Settings
from scenarios.settings.layers import BUNDLED, Layers
from scenarios.settings.money import YEN_1994
from scenarios.specs.kernel_file import KernelFile
from scenarios.specs.kernel_money import money_columns

# Prices that differ little between studies, and the multiples of the preset's at which they are doubted.
_STEADY = re.compile(r"prices\.fuel\..+|vehicles\..+\.fixed_cost_per_day")
_ONE_OFF = 8
_SEVERAL_OFF = 3.5
_USUAL_YEN_PER_KG = 200  # assumed: the value of goods, in yen of 1994
_FAR_OFF = 30
_LISTED = 8
_LITRES_A_GALLON = 3.785411784


def cautions(
    settings: Settings, layers: Layers, kernels: dict[str, KernelFile], files: dict[str, Path]
) -> Iterator[str]:
    """`kernels` are as read, not yet converted."""
    currency = settings.currency.name
    for role, kernel in kernels.items():
        yield from _unstated_currency(settings, kernel, files[f"kernels.{role}.file"])
    for layer in layers.written:
        keys = [key for key, amount in layers.amounts.items() if amount.layer is layer]
        if keys and layer.currency.name != currency:
            yield (
                f"{layer.label} is in {layer.currency.name}, so its {_listed(keys)} were converted at "
                f"{settings.currency.per(layer.currency):.4g} {currency} for one"
            )
    yield from _by_the_gallon(settings, layers)
    if odd := _odd_prices(settings, layers):
        left = [key for key, amount in layers.amounts.items() if amount.layer not in layers.written]
        left += [f"kernels.{role}" for role, kernel in kernels.items() if money_columns(kernel)]
        shown = ", ".join(f"{key} is {_times(ratio)} the usual" for key, ratio in list(odd.items())[:_LISTED])
        yield (
            f"some prices do not look like {_spoken(currency)}, the scenario's money: {shown}. Still in "
            f"{_spoken(currency)}: {_listed(left)}. If the two differ, name your money, as in "
            'preset = "europe-2024" or money = { currency = "CZK", rate = 25 }, and every default follows'
        )


def _unstated_currency(settings: Settings, kernel: KernelFile, path: Path) -> Iterator[str]:
    is_bundled = path.is_relative_to(BUNDLED.resolve())
    if money_columns(kernel) and not kernel.currency and not is_bundled and settings.currency != YEN_1994:
        yield (
            f"{path} states no currency, so it is converted from yen of 1994. If it was fitted in "
            f'your money, add currency = "{settings.currency.name}" at its top; if not, "{YEN_1994.name}"'
        )


def _by_the_gallon(settings: Settings, layers: Layers) -> Iterator[str]:
    """In an American study, fuel prices that are about those of a gallon."""
    for name, price in settings.prices.fuel.items():
        usual = layers.preset_amount(f"prices.fuel.{name}")
        is_liquid = name in settings.fuels and settings.fuels[name].unit == "litre"
        is_american = settings.units == "us" or settings.preset == "us-2024"
        if is_american and is_liquid and 0.7 * usual < price / _LITRES_A_GALLON < 2 * usual:
            yield (
                f"prices.fuel.{name} = {price:g} is read as the price of a litre, and is {price / usual:.1f} "
                f"times the usual. If it is that of a gallon, write {price / _LITRES_A_GALLON:.3g}"
            )


def _odd_prices(settings: Settings, layers: Layers) -> dict[str, float]:
    """The user's prices that are far from the usual ones, each as a multiple of that."""
    stated = {
        key: amount.value
        for key, amount in layers.amounts.items()
        if amount.layer in layers.written and not isinstance(amount.value, str) and amount.value
    }
    usual = layers.preset_amount
    steady = {k: v / usual(k) for k, v in stated.items() if _STEADY.fullmatch(k) and usual(k)}
    size = math.log(settings.carriers.employees)
    if wage := settings.prices.wage_base + size * settings.prices.wage_per_log_employee:
        steady["prices.wage_base"] = wage / (
            usual("prices.wage_base") + size * usual("prices.wage_per_log_employee")
        )
    if (
        "prices.wage_base" in stated
        and layers.amounts["prices.wage_per_log_employee"].layer not in layers.written
    ):
        steady["prices.wage_base"] = stated["prices.wage_base"] / usual("prices.wage_base")
    odd = _beyond(steady, _SEVERAL_OFF)
    if len({key.split(".")[1] for key in odd}) < 2:  # all fuels count as one, since a study may vary them
        odd = _beyond(odd, _ONE_OFF)

    # Gravel and drugs differ by more than currencies do, so goods are doubted only if all are very costly.
    values = [value for key, value in stated.items() if key.endswith(".value_per_kg")]
    if (
        values
        and (ratio := geometric_mean(values) / settings.currency.per_yen / _USUAL_YEN_PER_KG) > _FAR_OFF
    ):
        odd["commodities.*.value_per_kg"] = ratio
    return odd | _outside_their_range(settings, stated.keys() - steady.keys())


def _outside_their_range(settings: Settings, keys: Collection[str]) -> dict[str, float]:
    """Those of the amounts that their keys declare implausible, as multiples of the middle of the range."""
    ratios = {}
    for measure in measures(settings):
        quantity = measure.quantity.in_currency(*settings.currency)
        if measure.key in keys and quantity.outside(measure.values[0]):
            ratios[measure.key] = abs(measure.values[0]) / quantity.middle
    return ratios


def _beyond(ratios: dict[str, float], times: float) -> dict[str, float]:
    return {key: ratio for key, ratio in ratios.items() if not 1 / times < ratio < times}


def _times(ratio: float) -> str:
    return f"{ratio:,.0f} times" if ratio > 1 else f"1/{1 / ratio:,.0f} of"


def _spoken(currency: str) -> str:
    return "yen of 1994" if currency == YEN_1994.name else currency


def _listed(keys: list[str]) -> str:
    """With one entry for a key that several vehicles, commodities or services have."""
    groups: dict[str, list[str]] = {}
    for key in keys:
        groups.setdefault(re.sub(r"^(vehicles|commodities|services)\..+\.", r"\1.*.", key), []).append(key)
    return ", ".join(pattern if found[1:] else found[0] for pattern, found in groups.items())
