"""Try each kernel's expressions on the values that a run will give them."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from scenarios.checks.supplied import FLAG, MODELS, Values, is_served, supplied
from scenarios.errors import InputError, suggest
from scenarios.parsing.documents import Formula
from scenarios.parsing.expressions import doubts, parse
from scenarios.region.skims.reading import Skims
from scenarios.region.zones.reading import Zones
from scenarios.settings import Settings
from scenarios.settings.demand.service_calls import SERVICE_KERNELS
from scenarios.settings.logistics import TOUR_KERNELS
from scenarios.settings.modes import TRUCK, route_of
from scenarios.specs.kernel_file import KernelFile

Faults = Iterator[tuple[bool, str]]  # whether a run is sure to meet it, and what it is

_CHOOSERS = 2000
_OF_THE_SHIPPER = {"commodity", "employees", "holding_cost", "value_per_kg"}
_MANY_ORDERS_A_DAY = 10
_MOST_ORDERS_A_DAY = 1e5


@dataclass(frozen=True)
class _Term:
    key: str
    formula: Formula
    alternative: str | None = None
    available: Formula = 1

    def __str__(self) -> str:
        return f'{self.key} = "{self.formula}"'


def try_kernels(
    settings: Settings, kernels: dict[str, KernelFile], zones: Zones | None, skims: Skims | None
) -> tuple[list[tuple[str, str]], list[str]]:
    """(Dotted key, fault) for what would stop a run, and notes on what may."""
    refusals = []
    notes = []
    trees = {commodity.tree for commodity in settings.commodities.values()}
    for role, choice in settings.kernels:
        kernel = kernels.get(role)
        key = f"kernels.{role}.file"
        if kernel is None or kernel.model != MODELS.get(role, "logit") or role not in (*MODELS, *trees):
            continue
        columns = supplied(role, kernel, settings, zones, skims)
        for is_sure, text in _faults(role, kernel, columns, settings, zones):
            if is_sure:
                refusals.append((key, f"{choice.file}: {text}"))
            else:
                notes.append(f"{key}: {choice.file}: {text}")
    return refusals, notes


def _faults(
    role: str, kernel: KernelFile, columns: dict[str, Values], settings: Settings, zones: Zones | None
) -> Faults:
    for name in (unknown := sorted(kernel.variables - columns.keys())):
        yield (
            True,
            f"the kernel reads '{name}', which the simulation does not supply: {suggest(name, columns)}",
        )
    is_of_vehicles = role in TOUR_KERNELS or role in SERVICE_KERNELS
    has_choosers = settings.commodities if "commodity" in columns else _has_households(settings, zones)
    if unknown or not (is_of_vehicles or has_choosers):
        return
    usual = _choosers(columns, extreme=False)
    extreme = _choosers(columns, extreme=True)
    for term in _terms(kernel):
        is_mode = role != "operation" and not is_of_vehicles and term.alternative is not None
        if is_mode and not is_served(str(term.alternative), settings):
            continue
        # A ship, or an operation with a limit, may never be offered to the choosers for whom its term fails.
        known = {name for name, values in columns.items() if values.usual}
        known -= set() if _goes_any_distance(role, term.alternative, settings) else {"distance_km"}
        try:
            yield from _undefined(term, usual, extreme, known)
        except InputError as error:
            yield True, f"{term.key}: {error.problems[0]}"
        yield from _other_modes(term, kernel, settings) if is_mode else ()
    yield from _tastes(role, kernel, settings)
    if role == "online_orders":
        yield from _too_many_orders(kernel, usual, settings)
    labels = ("commodity", "industry_group")
    listed = {name: usual[name] for name, values in columns.items() if name in labels or values is FLAG}
    yield from ((False, f"in this scenario {text}") for text in doubts(map(parse, kernel.formulas()), listed))


def _undefined(
    term: _Term, usual: dict[str, np.ndarray], extreme: dict[str, np.ndarray], known: set[str]
) -> Faults:
    """A failure is sure if it needs only usual values of the `known` columns, or if the term never works."""
    expression = parse(term.formula)
    available = parse(term.available)
    for table in (usual, extreme):
        values = expression(table)
        offered = available(table) != 0
        if values.dtype.kind != "f":
            yield (
                True,
                f"{term} gives text; compare it with a value, as in \"{term.formula} == '{values[0]}'\"",
            )
            return
        if (bad := ~np.isfinite(values) & offered).any():
            case = " and ".join(
                f"{name} is {_shown(table[name][bad][0])}" for name in sorted(expression.names)
            )
            is_sure = table is usual and expression.names | available.names <= known
            is_sure |= not np.isfinite(expression(extreme)).any() and not available.names
            stop = "which stops a run" if is_sure else "which would stop a run that meets such a case"
            where = f" where {case}" if case else ""
            yield is_sure, f"{term} is infinite or undefined{where}, {stop}; guard it with max() or where()"
            return


def _other_modes(term: _Term, kernel: KernelFile, settings: Settings) -> Faults:
    """Where a ship or train is not on offer, its columns are infinite."""
    expression = parse(term.formula)
    for name in sorted(expression.names - parse(term.available).names):
        owner = max(
            (mode for mode in kernel.alternatives if name.startswith(f"{mode}_")), key=len, default=TRUCK
        )
        if owner == term.alternative or route_of(owner)[0] == TRUCK:
            continue
        with suppress(InputError):
            value = expression(
                {other: np.array([np.inf if other == name else 1.0]) for other in expression.names}
            )
            if value.dtype.kind == "f" and not np.isfinite(value).all():
                text = (
                    f"{term} reads {name}, which is infinite where {owner} is not on offer; cap it with min()"
                )
                yield not is_served(owner, settings) and not parse(term.available).names, text


def _tastes(role: str, kernel: KernelFile, settings: Settings) -> Faults:
    """Notes on how a kernel's tastes meet the simulated shippers."""
    if role == "operation" and kernel.measures_loyalty and settings.shippers.habit:
        text = (
            "its tastes were fitted on a panel, which measured how much a shipper repeats itself, so "
            f"shippers.habit = {settings.shippers.habit:g} is not used; remove its `panel` to have both"
        )
        yield False, text
    for name, formula in kernel.membership.items() if kernel.classes > 1 else ():
        if changing := sorted(parse(formula).names - _OF_THE_SHIPPER):
            text = (
                f"membership.{name} reads {changing[0]}, which differs between a shipper's orders, so its "
                f"class may too; {', '.join(sorted(_OF_THE_SHIPPER))} do not"
            )
            yield False, text


def _too_many_orders(kernel: KernelFile, persons: dict[str, np.ndarray], settings: Settings) -> Faults:
    """A coefficient fitted in other units, such as decades of age, can give any number of orders."""
    with suppress(InputError, TypeError), np.errstate(all="ignore"):  # a faulty term has been reported
        index = sum(kernel.values[name] * parse(formula)(persons) for name, formula in kernel.terms.items())
        a_day = settings.households.online_scale * np.exp(index)
        if np.isfinite(index).all() and (mean := np.mean(a_day)) > _MANY_ORDERS_A_DAY:
            text = f"its terms give about {mean:,.3g} online orders a person a day; check their units"
            yield mean > _MOST_ORDERS_A_DAY, text


def _goes_any_distance(role: str, alternative: str | None, settings: Settings) -> bool:
    if role == "operation":
        return getattr(getattr(settings.operations, str(alternative), None), "max_km", None) is None
    return alternative is None or route_of(alternative)[0] == TRUCK


def _has_households(settings: Settings, zones: Zones | None) -> bool:
    with suppress(InputError):
        return zones is None or bool(zones.quantity(settings.households.households).any())
    return True


def _terms(kernel: KernelFile) -> Iterator[_Term]:
    equations = {
        "terms": kernel.terms,
        "ordered.terms": kernel.ordered.terms,
        "binary.terms": kernel.binary.terms,
        "membership": kernel.membership if kernel.classes > 1 else {},
    }
    for key, terms in equations.items():
        yield from (_Term(f"{key}.{name}", formula) for name, formula in terms.items())
    for mode, own in kernel.alternatives.items():
        yield _Term(f"alternatives.{mode}.available", own.available, mode)
        formulas = {} if own.rate is None else {"rate": own.rate}
        formulas |= {f"utility.{name}": formula for name, formula in own.utility.items()}
        formulas |= {f"lot.{name}": formula for name, formula in own.lot.items() if not kernel.follows_roy}
        for key, formula in formulas.items():
            yield _Term(f"alternatives.{mode}.{key}", formula, mode, own.available)


def _choosers(columns: dict[str, Values], extreme: bool) -> dict[str, np.ndarray]:
    """The columns' values in many combinations, the same every time."""
    rng = np.random.default_rng(0)
    pools = {name: v.usual + v.extreme if extreme else v.usual or v.extreme for name, v in columns.items()}
    return {name: rng.permutation(np.resize(pool or (1,), _CHOOSERS)) for name, pool in pools.items()}


def _shown(value: np.generic) -> str:
    return f"'{value}'" if isinstance(value, str) else f"{float(value.item()):.4g}"
