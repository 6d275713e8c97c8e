"""Which assumptions a comparison rests on, and how far each might be wrong.

Every range here is itself assumed. It is a multiple of the scenario's own value, so it holds in any currency.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from typing import Any, NamedTuple

from scenarios import InputError, Scenario
from scenarios.errors import Problems, suggest
from scenarios.policies.clean_air import OnOldVehicles
from scenarios.settings.demand import JOINT
from scenarios.settings.layers import leaves
from scenarios.settings.logistics import GIVEN, SERVICE
from scenarios.settings.modes import TRUCK, route_of
from sim.experiments.assumptions.varying import Change, changed, value_at


class _Range(NamedTuple):
    """The keys that fit `pattern` are multiplied together, in runs that have what is `needed`."""

    pattern: str
    low: float
    high: float
    needed: str = "freight"


# `vehicles.electric_*` stands for every type that runs on electricity and replaces another, whatever its
# name.
_RANGES = (
    _Range("prices.fuel.diesel", 0.7, 1.3, "diesel"),
    _Range("prices.fuel.petrol", 0.7, 1.3, "petrol"),
    _Range("prices.fuel.electricity", 0.7, 1.3, "electricity"),
    _Range("prices.wage_*", 0.8, 1.25, "vehicles"),
    _Range("fuels.electricity.co2_kg", 0.5, 1.5, "electricity"),
    _Range("vehicles.*.fixed_cost_per_day", 0.8, 1.25, "vehicles"),
    _Range("vehicles.*.upkeep_per_km", 0.67, 1.5, "vehicles"),
    _Range("vehicles.electric_*.fixed_cost_per_day", 0.8, 1.25, "electricity"),
    _Range("vehicles.electric_*.range_km", 0.67, 1.5, "electricity"),
    _Range("vehicles.electric_*.energy.[ef]*", 0.8, 1.25, "electricity"),
    _Range("fleets.technology_spread", 0.5, 2, "technologies"),
    _Range("fleets.idle_days", 0.5, 2, "vehicles"),
    _Range("fleets.life_years", 0.67, 1.5, "ages"),
    _Range("fleets.price_years", 0.67, 1.5, "old vehicles"),
    _Range("fleets.changeover", 0.5, 2, "old vehicles"),
    _Range("fleets.renewal_spread", 0.5, 2, "old vehicles"),
    _Range("fleets.mileage_by_age.*.half_years", 0.67, 1.5, "ages"),
    _Range("service_calls.scale", 0.5, 2, "service calls"),
    _Range("given_trucks.haul_km.*", 0.5, 2, "given trucks"),
    _Range("shippers.contract_years", 0.5, 2, "horizon"),
    _Range("shippers.customers", 0.67, 1.5),
    _Range("shippers.habit", 0.75, 1.2),
    _Range("shippers.own_truck_shipments", 0.5, 2),
    _Range("shippers.holding_rate", 0.5, 2),
    _Range("shippers.delay_*", 0.5, 2),
    _Range("carriers.clients", 0.5, 2),
    _Range("return_loads.max_wait_h", 0.5, 2, "long hauls"),
    _Range("operations.*.stop_minutes", 0.67, 1.5),
    _Range("operations.*.promise_h", 0.5, 1.5),
    _Range("docks.minutes_per_t", 0.5, 2),
    _Range("expressways.toll_per_km", 0.67, 1.5, "expressways"),
    _Range("services.*.rate_per_t", 0.8, 1.25, "services"),
    _Range("services.*.co2_g_per_tkm", 0.67, 1.5, "services"),
    _Range("households.online_scale", 0.67, 1.5, "parcels"),
    _Range("parcels.delivery.stop_minutes", 0.67, 1.5, "parcels"),
    _Range("policies.*.most_cost", 0.5, 2),
    _Range("policies.*.cost_per_t", 0.5, 2),
    _Range("policies.*.cost_per_parcel", 0.5, 2, "parcels"),
    _Range("policies.*.willing_share", 0.5, 1.5, "parcels"),
)
_COEFFICIENT = (0.67, 1.5)
_CONSTANT_SHIFT = 0.5  # in utility, or in the log of the lot
# These are used up when a scenario is loaded, or are no part of the model.
_FIXED_ON_LOADING = re.compile(
    r"(areas|bridges|counts|external|money|roads|service_sets|skims|zones|zone_tables)\..*"
    r"|freight\.(rate_factor|haul_factor|trades).*|kinds\..*\.value_per_kg"
    r"|days|warmup_days|seed|replications|sample|format_version"
)


@dataclass(frozen=True)
class Assumption:
    """A parameter, or several that move together, and the two ends of its range.

    Attributes:
        key: Its dotted key, or a pattern with `*`.
        value: What the scenario has, or 1 for several, whose ends are then multiples.
        low, high: What is done to a scenario at each end.
    """

    key: str
    value: float
    low: Change
    high: Change

    @property
    def is_multiple(self) -> bool:
        return self.low.keys != (self.key,)


def assumptions_of(scenarios: Sequence[Scenario], summaries: Sequence[dict[str, Any]]) -> list[Assumption]:
    """The assumed parameters that these finished runs have used, each with its usual range.

    What is published or fitted stays as it is, and so does whatever a policy scenario sets out to change.
    """
    assumed = _assumed_keys(scenarios)
    in_use = {need for pair in zip(scenarios, summaries, strict=True) for need in _in_use(*pair)}
    found = []
    for pattern, low, high, needed in _RANGES:
        keys = tuple(key for key, own in assumed.items() if fnmatchcase(_by_family(key, own), pattern))
        if not keys or needed not in in_use:
            continue
        value = value_at(assumed[keys[0]], keys[0])
        is_one = len(keys) == 1 and not isinstance(value, tuple | list)
        name = keys[0] if is_one else pattern.removesuffix(".[ef]*")
        found.append(Assumption(name, value if is_one else 1.0, Change(keys, low), Change(keys, high)))
    if "freight" in in_use:
        found += _of_kernels(scenarios[0], assumed)
    return [each for each in found if _fits(each, scenarios)]


def stated_assumptions(
    ranges: Mapping[str, Sequence[float]], scenarios: Sequence[Scenario]
) -> list[Assumption]:
    """The user's own ranges, each `(low, high)` in the key's unit."""
    problems = Problems()
    found = []
    for key, ends in ranges.items():
        with problems.catching(f"--assume {key}"):
            found.append(_stated(key, ends, scenarios))
    problems.raise_if_any()
    return found


def _stated(key: str, ends: Sequence[float], scenarios: Sequence[Scenario]) -> Assumption:
    known = {name: value for own in reversed(scenarios) for name, value in _numbers(own).items()}
    if _FIXED_ON_LOADING.fullmatch(key):
        raise InputError("cannot be varied in a loaded scenario; compare again with --set for each value")
    if key not in known:
        raise InputError(f"no scenario has a number by this key: {suggest(key, known)}")
    if not (
        isinstance(ends, Sequence) and len(ends) == 2 and all(map(_is_number, ends)) and ends[0] < ends[1]
    ):
        raise InputError(f"give a low and a higher value, as in {key}={known[key] / 2:g},{2 * known[key]:g}")
    if any(_numbers(own).get(key, known[key]) != known[key] for own in scenarios):
        raise InputError("differs between the base and a policy, so it is what is compared; sweep it instead")
    low, high = (Change((key,), factor=0, shift=end) for end in ends)
    for scenario in scenarios:
        changed(scenario, [low])
        changed(scenario, [high])
    return Assumption(key, known[key], low, high)


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _values(scenario: Scenario) -> dict[str, Any]:
    values = dict(leaves(scenario.settings.model_dump(mode="json", exclude={"kernels", "sources"})))
    for role, kernel in scenario.kernels.items():
        values |= {f"kernels.{role}.parameters.{name}": value for name, value in kernel.values.items()}
    return values


def _numbers(scenario: Scenario) -> dict[str, float]:
    return {key: value for key, value in _values(scenario).items() if _is_number(value)}


def _assumed_keys(scenarios: Sequence[Scenario]) -> dict[str, Scenario]:
    """Each key that is assumed and the same wherever it occurs, with the first scenario that has it."""
    values = [_values(scenario) for scenario in scenarios]
    assumed: dict[str, Scenario] = {}
    for scenario, own in zip(scenarios, values, strict=True):
        for key in scenario.parameters.query("source == 'assumed'").parameter:
            is_same = key in own and all(other.get(key, own[key]) == own[key] for other in values)
            # No multiple would move a 0, which stands for something that the scenario does without.
            if is_same and own[key]:
                assumed.setdefault(key, scenario)
    return assumed


def _by_family(key: str, scenario: Scenario) -> str:
    """The key, with an electric alternative's name made to begin with `electric_`."""
    settings = scenario.settings
    for name, vehicle in settings.vehicles.items():
        if (
            key.startswith(f"vehicles.{name}.")
            and vehicle.replaces
            and settings.fuels[vehicle.fuel].unit == "kWh"
        ):
            return key.replace("vehicles.", "vehicles.electric_", 1)
    return key


def _in_use(scenario: Scenario, summary: dict[str, Any]) -> Iterator[str]:
    """What a finished run had. A vehicle type counts if it was driven, or may replace one that was."""
    settings = scenario.settings
    totals = summary["totals"]
    driven = summary["by_vehicle_type"]
    on_offer = [v for name, v in settings.vehicles.items() if name in driven or v.replaces in driven]
    yield from (vehicle.fuel for vehicle in on_offer)
    trees = [scenario.kernels[commodity.mode_choice] for commodity in settings.commodities.values()]
    goes_by_age = any(isinstance(policy, OnOldVehicles) for policy in settings.policies.values())
    had = {
        "old vehicles": goes_by_age,
        "ages": goes_by_age or settings.horizon_years is not None,
        "vehicles": on_offer,
        "technologies": any(vehicle.replaces for vehicle in on_offer),
        "freight": totals["freight_shipments"],
        "service calls": SERVICE in summary["by_operation"],
        "given trucks": GIVEN in summary["by_operation"],
        "parcels": totals["parcels"],
        "services": settings.services,
        "long hauls": summary["long_hauls"]["vehicle_km"],
        "horizon": settings.horizon_years is not None,
        "expressways": any(name.endswith("expressway") for tree in trees for name in tree.alternatives),
    }
    yield from (need for need, amount in had.items() if amount)


def _of_kernels(base: Scenario, assumed: dict[str, Scenario]) -> Iterator[Assumption]:
    """The assumed terms of the freight choices that are really open, and the constant of the lot."""
    settings = base.settings
    modes = {TRUCK, *(service.mode for service in settings.services.values())}
    choosing = {commodity.mode_choice for commodity in settings.commodities.values()}
    for role in dict.fromkeys([JOINT, *sorted(choosing), "operation"]):
        alternatives = base.kernels[role].alternatives
        offered = [a for name, a in alternatives.items() if role == "operation" or route_of(name)[0] in modes]
        terms: dict[str, Any] = {}
        for alternative in offered:
            if len(offered) > 1 and role in (*choosing, "operation"):
                terms |= alternative.utility
        kinds = [settings.kind_of(commodity) for commodity in settings.commodities.values()]
        sets_lots = role == JOINT and not all(kind.sets_lots for kind in kinds)
        if sets_lots and base.kernels[role].lot_scale == "log" and TRUCK in alternatives:
            terms |= {name: term for name, term in alternatives[TRUCK].lot.items() if _is_number(term)}

        for name, term in terms.items():
            key = f"kernels.{role}.parameters.{name}"
            if key not in assumed:
                continue
            value = base.kernels[role].values[name]
            if _is_number(term):
                low, high = (Change((key,), shift=sign * _CONSTANT_SHIFT / abs(term)) for sign in (-1, 1))
            else:
                low, high = (Change((key,), factor) for factor in sorted(_COEFFICIENT, reverse=value < 0))
            yield Assumption(key, value, low, high)


def _fits(assumption: Assumption, scenarios: Sequence[Scenario]) -> bool:
    """Whether both ends are values that the scenarios allow."""
    try:
        for scenario in scenarios:
            changed(scenario, [assumption.low])
            changed(scenario, [assumption.high])
    except InputError:
        return False
    return True
