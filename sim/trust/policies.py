"""Prices that nobody pays, and prices that a kernel cannot feel."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from scenarios import Policy, Rules, Scenario
from scenarios.checks.doubts import IDLE, Doubt
from scenarios.parsing.expressions import parse
from scenarios.policies.rules import USES
from scenarios.settings.demand import JOINT
from scenarios.specs.kernel_file import KernelFile

_AT_STAKE = ("co2_kg", "vehicle_km")


def _charged(scenario: Scenario, policy: Policy) -> tuple[np.ndarray, np.ndarray]:
    """Whose price a policy changes on any day: by use and vehicle type, and by service."""
    settings = scenario.settings
    plain = Rules(settings, scenario.zones, 1)
    trucks = np.zeros(plain.tax_per_year.shape, bool)
    services = np.zeros(len(settings.services), bool)
    for day in [day for day in range(1, settings.days + 1) if policy._in_force(day)][:7]:
        policy.apply(rules := Rules(settings, scenario.zones, day))
        trucks |= (rules.tax_per_year != 0) | (rules.fuel_charge != 0) | rules.toll_per_km.any(axis=2)
        trucks |= rules.fuel_price != plain.fuel_price
        for charge in rules.charges:
            trucks |= np.asarray(charge.rate) != 0
        services |= rules.fare_charge != 0
    return trucks, services


def unpaid(scenario: Scenario, summaries: Sequence[dict[str, Any]]) -> Iterator[Doubt]:
    """Prices on vehicles or services that none of these runs has used."""
    settings = scenario.settings
    driven = np.array(
        [
            [any(v in s["by_use"][use]["by_vehicle_type"] for s in summaries) for v in settings.vehicles]
            for use in USES
        ]
    )
    sailed = [any(service.mode in s["by_mode"] for s in summaries) for service in settings.services.values()]
    for name, policy in settings.policies.items():
        trucks, services = _charged(scenario, policy)
        if (trucks.any() or services.any()) and not ((trucks & driven).any() or services[sailed].any()):
            text = f"policies.{name} touches nobody, as no vehicle or service whose price it changes is used."
            yield Doubt(IDLE, text, _AT_STAKE, f"policies.{name}")


def unfelt_policies(scenario: Scenario) -> Iterator[Doubt]:
    for name, policy in scenario.settings.policies.items():
        trucks, services = _charged(scenario, policy)
        yield from unfelt(scenario, f"policies.{name}", bool(trucks.any()), bool(services.any()))


def unfelt(scenario: Scenario, key: str, on_trucks: bool, on_services: bool) -> Iterator[Doubt]:
    """The kernels that choose between things whose price `key` changes, and read no price."""
    settings = scenario.settings
    choices = {}
    if on_trucks:
        choices["operation"] = "operation"
    if settings.services and (on_trucks or on_services):
        choices |= {commodity.mode_choice: "mode" for commodity in settings.commodities.values()}
    blind = [role for role in choices if not _reads_cost(scenario.kernels[role], role)]
    if blind:
        yield Doubt(
            "blind",
            f"kernels.{', kernels.'.join(blind)} reads no cost, so no shipper changes its "
            f"{' or '.join(dict.fromkeys(choices[role] for role in blind))} because of {key}, whose "
            "effect is then too small. Fit the kernel with a cost term.",
            _AT_STAKE,
            key,
        )


def _reads_cost(kernel: KernelFile, role: str) -> bool:
    """A coefficient of 0 reads nothing. A kernel with one alternative has no choice to be blind in."""
    alternatives = kernel.alternatives.values()
    values = kernel.values
    formulas = [term for a in alternatives for name, term in a.utility.items() if values.get(name)]
    if role == JOINT and values.get("theta"):
        formulas += [a.rate for a in alternatives]
    names = {name for formula in formulas if formula is not None for name in parse(formula).names}
    return len(alternatives) < 2 or any({"cost", "rate", "fare"} & set(name.split("_")) for name in names)
