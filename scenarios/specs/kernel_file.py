"""kernel.toml: a model's structure, and a value and a source for each of its parameters."""

import json
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field, model_validator

from scenarios.errors import InputError, suggest
from scenarios.parsing.documents import Section, Source, check_version, read_toml, validate
from scenarios.parsing.quantities import NoUnit
from scenarios.parsing.values import Amount
from scenarios.specs.structure import Structure, columns_in

FORMAT_VERSION = 1
_TABLES = (
    "nests",
    "groups",
    "random",
    "membership",
    "ordered",
    "binary",
    "parameters",
    "blocks",
    "block_factors",
    "intrazonal",
    "covariance",
)


class Parameter(Section):
    """A value and where it comes from. A bare number in the file is an assumed value."""

    value: Annotated[float, NoUnit("in the unit of its term")] = Field(strict=True)
    source: Source = "assumed"
    note: str = ""

    @model_validator(mode="before")
    @classmethod
    def _from_number(cls, given: Any) -> Any:
        return given if isinstance(given, dict | Parameter) else {"value": given}


class Covariance(Section):
    """The sampling covariance of the fitted parameters."""

    names: list[str]
    matrix: Annotated[list[list[float]], NoUnit("in the units of the parameters")]

    def without(self, names: Mapping[str, float]) -> "Covariance":
        kept = [i for i, name in enumerate(self.names) if name not in names]
        matrix = [[self.matrix[i][j] for j in kept] for i in kept]
        return Covariance(names=[self.names[i] for i in kept], matrix=matrix)


class KernelFile(Structure):
    """A checked kernel file. `calibration.kernels.build` turns it into something that predicts and draws."""

    outcome_range: Annotated[tuple[float, float], NoUnit("in the unit of the outcome")] | None = None
    residuals: Annotated[list[float], NoUnit("of the fitted equation")] = Field(default_factory=list)
    intrazonal: Annotated[dict[str, Amount], NoUnit("fitted factors")] = Field(default_factory=dict)
    block_factors: Annotated[dict[str, list[Amount]], NoUnit("fitted factors")] = Field(default_factory=dict)
    parameters: dict[str, Parameter] = Field(default_factory=dict)
    covariance: Covariance | None = None

    @property
    def variables(self) -> set[str]:
        """The columns that the kernel reads when it simulates."""
        return columns_in(self.formulas())

    @property
    def values(self) -> dict[str, float]:
        return {name: parameter.value for name, parameter in self.parameters.items()}

    @property
    def measures_loyalty(self) -> bool:
        """Whether its tastes were fitted on a panel, and so say how much a chooser repeats itself."""
        return self.panel is not None and self.tastes.differ

    def with_values(
        self, values: Mapping[str, float], source: Source = "assumed", note: str = ""
    ) -> "KernelFile":
        """A copy with some parameters replaced. They leave the covariance, which no longer describes them."""
        if unknown := [name for name in values if name not in self.parameters]:
            raise InputError(
                *(f"no parameter '{name}': {suggest(name, self.parameters)}" for name in unknown)
            )
        document = self.model_dump(exclude_unset=True)
        for name, value in values.items():
            document["parameters"][name] = {"value": value, "source": source, "note": note}
        if self.covariance:
            document["covariance"] = self.covariance.without(values).model_dump()
        return check_kernel(document, "kernel")

    def problems(self) -> Iterator[str]:
        yield from self.structure_problems()
        for name in sorted(self.ordered.terms.keys() & self.binary.terms.keys()):
            yield f"'{name}' is in both [ordered] and [binary]; give each equation its own name for it"
        if self.model == "ordered_probit" and not self.categories:
            yield "'categories' is missing; add it, such as categories = [0, 1, 2]"
        elif self.model == "joint_probit" and not self.ordered.categories:
            yield "'ordered.categories' is missing; add it, such as categories = [0, 1, 2, 3, 4, 5]"
        else:
            yield from self._name_problems()
        yield from range_problems(self, self.values)
        if self.model == "box_cox" and self.values.get("lambda", 0) < 0 and not self.outcome_range:
            yield "a negative lambda can predict infinity; add outcome_range = [0, <the most possible>]"
        if self.outcome_range and not 0 <= self.outcome_range[0] <= self.outcome_range[1]:
            yield f"outcome_range = {list(self.outcome_range)} should be [least, most], and not negative"
        for block, factors in self.block_factors.items():
            if block not in self.blocks or len(factors) != len(self.blocks):
                yield f"block_factors.{block} should name one of [blocks], and give a factor to each of them"
        if self.covariance:
            size = len(self.covariance.names)
            if [len(row) for row in self.covariance.matrix] != [size] * size:
                yield f"covariance.matrix should have {size} rows of {size} numbers, as it has {size} names"

    def _name_problems(self) -> Iterator[str]:
        needed = self.parameter_names()
        for name in needed:
            if name not in self.parameters:
                yield f"parameters.{name} is missing; give it a value"
        for name in self.parameters:
            if name not in needed:
                yield f"parameters.{name} is not used by the model; remove it, or {suggest(name, needed)}"


def range_problems(structure: Structure, values: Mapping[str, float]) -> Iterator[str]:
    """Those of `values` that the model cannot have. Parameters without a value are passed over."""
    for name in structure.tastes.spread_names():
        if values.get(name, 0) < 0:
            yield f"parameters.{name} = {values[name]:g} is a spread, and cannot be negative"
    parents = structure.parents()
    last_cut = 0.0 if "cut1" not in structure.shape_names() else float("-inf")
    for name in structure.shape_names():
        if name not in values:
            continue
        value = values[name]
        kind, _, owner = name.partition("_")
        place = f"parameters.{name} = {value:g}"
        if kind == "theta" and owner:
            above = f"theta_{parents[owner]}" if owner in parents else ""
            if not 0 < value <= 1:
                yield f"{place} is outside (0, 1], the range of a nest parameter"
            elif value > values.get(above, 1):
                yield f"{place} exceeds {above} = {values[above]:g}; a nest cannot exceed its parent"
        elif kind == "rho" and not -1 < value < 1:
            yield f"{place} is a correlation, and should lie between -1 and 1"
        elif kind in ("sigma", "dispersion") and value < 0:
            yield f"{place} cannot be negative"
        elif kind.startswith("cut"):
            if value <= last_cut:
                yield f"{place} should be above the threshold before it, {last_cut:g}"
            last_cut = value


def check_kernel(document: dict[str, Any], where: Path | str) -> KernelFile:
    """The kernel that a TOML document describes. Raises `InputError` with every problem found."""
    check_version(document, FORMAT_VERSION, where)
    if "data" in document:
        raise InputError(
            f"{where}: this is a calibration spec; fit it with `freightsim calibrate`, "
            "and name the kernel.toml which that writes"
        )
    kernel = _with_online_orders_stated(validate(KernelFile, document, where))
    if problems := list(kernel.problems()):
        raise InputError(*(f"{where}: {problem}" for problem in problems))
    return kernel


def _with_online_orders_stated(kernel: KernelFile) -> KernelFile:
    """Fill in `net_of_online_orders` for a shopping kernel that was fitted to a survey and does not say.

    A survey counts the visits that are left once people have ordered online, so the kernel is net of those
    orders. The exception is a file in which a fit to targets has since set some values without writing this
    key: the simulations of that fit took the orders off, and its values make up for that.
    """
    if kernel.ordered.outcome is None or "net_of_online_orders" in kernel.model_fields_set:
        return kernel
    met_targets = any(parameter.note.startswith("So that ") for parameter in kernel.parameters.values())
    return kernel.model_copy(update={"net_of_online_orders": not met_targets})


def read_kernel(path: Path | str) -> KernelFile:
    return check_kernel(read_toml(Path(path)), path)


def write_kernel(kernel: KernelFile, path: Path | str) -> None:
    """Write a kernel as a modeller would lay it out: a line for each equation and for each parameter."""
    document: dict[str, Any] = {"format_version": FORMAT_VERSION}
    document |= kernel.model_dump(exclude_unset=True, exclude_none=True)
    tables = {f"alternatives.{_key(name)}": keys for name, keys in document.pop("alternatives", {}).items()}
    document["parameters"] = {
        name: {key: value for key, value in parameter.model_dump().items() if value != ""}
        for name, parameter in kernel.parameters.items()
    }
    for name in _TABLES:
        if keys := document.pop(name, None):
            tables[name] = keys
    lines = toml_pairs(document)
    for name, keys in tables.items():
        lines += ["", f"[{name}]", *toml_pairs(keys)]
    Path(path).write_text("\n".join(lines) + "\n", encoding="utf-8")


def toml_pairs(table: dict[str, Any]) -> list[str]:
    return [f"{_key(key)} = {_inline(value)}" for key, value in table.items()]


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _inline(name)


def _inline(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(toml_pairs(value)) + " }" if value else "{}"
    if isinstance(value, list) and value and isinstance(value[0], list):
        return "[\n" + "".join(f"    {_inline(row)},\n" for row in value) + "]"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
