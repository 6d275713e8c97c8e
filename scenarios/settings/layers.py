"""A scenario as a stack of layers: defaults, preset, the files it extends, its own file, then overrides."""

import re
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from functools import reduce
from pathlib import Path
from typing import Any, NamedTuple, cast

from pydantic import BaseModel, ValidationError

from scenarios.errors import InputError, Problems
from scenarios.examples import find_scenario
from scenarios.parsing.documents import check_version, explain, read_toml
from scenarios.settings import FORMAT_VERSION, Citation, Settings
from scenarios.settings.money import PRESETS, YEN_1994, Currency, Exchange, Keys, convert, money_keys, scaled

BUNDLED = Path(__file__).parents[1]
DEFAULTS = BUNDLED / "presets" / "defaults.toml"
GOODS = BUNDLED / "presets" / "goods.toml"
MAX_EXTENDS = 100
_TRUCKING_PRICE = re.compile(
    r"prices\.(wage_\w+|fuel\.[^.]+)|vehicles\.[^.]+\.(fixed_cost_per_day|upkeep_per_km)"
)
_NO_PRESET = "japan-1994"
_LATER_TYPES = ("heavy", "articulated", "cargo_bike", "walker")  # not among the first release's vehicles


@dataclass(frozen=True, eq=False)
class SettingsLayer:
    label: str  # how messages name it
    folder: Path  # where its relative paths start
    values: dict[str, Any]
    currency: Currency = YEN_1994  # that its amounts are in

    def sets(self, key: str | Keys) -> bool:
        node: Any = self.values
        for part in key.split(".") if isinstance(key, str) else key:
            if isinstance(node, list | tuple | BaseModel):
                return True
            if not isinstance(node, dict) or part not in node:
                return False
            node = node[part]
        return True

    def get(self, keys: Keys) -> Any:
        """The value that this layer gives a key, or None."""
        node: Any = self.values
        for part in keys:
            node = node.get(part) if isinstance(node, dict) else None
        return node

    def forget(self, key: str) -> None:
        """Remove a dotted key, or the whole list that it points into."""
        node = self.values
        parts = key.split(".")
        for depth, part in enumerate(parts, 1):
            if not isinstance(node.get(part), dict) or depth == len(parts):
                node.pop(part, None)
                return
            node = node[part]


class StatedAmount(NamedTuple):
    value: Any  # in the scenario's currency
    layer: SettingsLayer


class Layers:
    """Later layers win. Tables merge key by key; any other value, a list too, is replaced whole.

    Each layer's amounts are in its own currency, which a file takes from the one it extends unless it names
    another. All are converted into that of the last.
    """

    def __init__(self, path: Path, overrides: Mapping[str, Any]) -> None:
        files = _chain(path, [])
        groups = [*([file] for file in files), [_override(key, value) for key, value in overrides.items()]]
        self.written: list[SettingsLayer] = []  # the user's layers
        self._money: dict[str, Any] = {"preset": _NO_PRESET}
        for group in groups:
            stated = reduce(_merge, (layer.values for layer in group), dict[str, Any]())
            self._money = money_keys(stated, self._money, group[0].label if group else "")
            currency = Exchange(**self._money["money"]).on(self._money["preset"])
            self.written += [replace(layer, currency=currency) for layer in group]
        self.own = self.written[len(files) - 1]
        self.stack = [
            *bundled_layers(self._money["preset"], f"{path} (by default)", self.written),
            *self.written,
        ]
        self.amounts: dict[str, StatedAmount] = {}  # by dotted key, once validated
        self.notes: list[str] = []
        # What is written at one time: all that is bundled, then each file, then all the overrides.
        bundled = self.stack[: -len(self.written)]
        self._steps = [bundled, *([file] for file in self.written[: len(files)]), self.written[len(files) :]]
        self._replace_curves_whole()

    def value(self, keys: Keys, default: Any = None, step: int | None = None) -> Any:
        """A key's value as written, at the end or once so many steps are laid over the bundled values."""
        layers = [layer for own in self._steps[: None if step is None else step + 1] for layer in own]
        return next((found for layer in reversed(layers) if (found := layer.get(keys)) is not None), default)

    def last_step(self, keys: Keys) -> int | None:
        """The last step that gives a key: 0 for the bundled values, 1 for the first file, and so on."""
        giving = [k for k, own in enumerate(self._steps) if any(each.get(keys) is not None for each in own)]
        return max(giving, default=None)

    def _replace_curves_whole(self) -> None:
        """A new `empty` curve does not inherit `full`, which describes another vehicle."""
        vehicles = self.merged().get("vehicles")
        for name, vehicle in vehicles.items() if isinstance(vehicles, dict) else ():
            for curve in vehicle if isinstance(vehicle, dict) else ():
                keys = ("vehicles", name, curve)
                step = self.last_step((*keys, "full"))
                empty_then = self.value((*keys, "empty"), step=step)
                if step is None or empty_then in (None, self.value((*keys, "empty"))):
                    continue
                for layer in self.stack:
                    if isinstance(given := layer.get(keys), dict):
                        given.pop("full", None)
                self.notes.append(
                    f"{'.'.join(keys)} is given an `empty` curve and no `full` one, so load has no effect"
                )

    def merged(self) -> dict[str, Any]:
        document: dict[str, Any] = {}
        for layer in self.stack:
            document = _merge(document, layer.values)
        return document | self._money

    def validated(self, name: str, problems: Problems) -> Settings | None:
        """Bad keys are reported and then set aside, so that the files can still be checked in the same go."""
        named = any(layer.sets("name") for layer in self.stack[self.stack.index(self.own) :])
        for attempt in range(8):
            try:
                settings = Settings.model_validate(self.merged() | ({} if named else {"name": name}))
                return self._in_one_currency(settings)
            except ValidationError as error:
                found = [(self.origin(key), key, text) for key, text in explain(Settings, error, ["extends"])]
            if not attempt:
                problems.extend(f"{layer.label}: {text}" for layer, _, text in found)
            for layer, key, _ in found:
                self._set_aside(layer, key, problems)
        return None

    def _in_one_currency(self, settings: Settings) -> Settings:
        def change(keys: Keys, amount: Any, is_stated: bool) -> Any:
            layer = self.origin(keys) if is_stated else self.stack[0]
            amount = scaled(amount, settings.currency.per(layer.currency))
            self.amounts[".".join(map(str, keys))] = StatedAmount(amount, layer)
            return amount

        return cast(Settings, convert(settings, change))

    def former_prices(self) -> dict[str, float]:
        """The prices of trucking that the first file has, where a later file or an override changes them."""
        base = self.stack[: len(self.stack) - len(self.written) + 1]
        prices = {}
        for key, stated in self.amounts.items():
            changed = _TRUCKING_PRICE.fullmatch(key) and all(stated.layer is not layer for layer in base)
            if changed and (layer := next((each for each in reversed(base) if each.sets(key)), None)):
                prices[key] = float(
                    dict(leaves(layer.values))[key] * self.stack[-1].currency.per(layer.currency)
                )
        return prices

    def preset_amount(self, key: str) -> float:
        """An amount without the user's layers, in the scenario's currency; 0 if there is none."""
        for layer in reversed(self.stack[: -len(self.written)]):
            if layer.sets(key):
                return float(dict(leaves(layer.values))[key] * self.stack[-1].currency.per(layer.currency))
        return 0.0

    def _set_aside(self, layer: SettingsLayer, key: str, problems: Problems) -> None:
        """A key that is missing takes its table with it. What then refers to that is no news to the user."""
        if not layer.sets(key):
            key = key.rpartition(".")[0]
            layer = self.origin(key)
        layer.forget(key)
        table, _, name = key.rpartition(".")
        if table and not any(other.sets(key) for other in self.stack):
            problems.mute(f"'{name}'")
        if table == "commodities":
            problems.mute("there are no commodities")

    def origin(self, key: str | Keys) -> SettingsLayer:
        """The layer that has the last word on a dotted key."""
        return next((layer for layer in reversed(self.stack) if layer.sets(key)), self.own)

    def citation(self, key: str) -> Citation:
        """A source holds only for the values of its own file, so that a changed value counts as assumed."""
        sources = self.origin(key).values.get("sources", {})
        # Matching is slow, and only a pattern that begins with the key's letter or a wildcard can match.
        candidates = [pattern for pattern in sources if pattern[:1] in (key[:1], "*", "?", "[")]
        matches = [p for p in candidates if fnmatchcase(key, p) or fnmatchcase(key, f"{p}.*")]
        return Citation(**sources[max(matches, key=len)]) if matches else Citation(source="assumed")


def leaves(document: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Every value that is not a table, with its dotted key."""
    for key, value in document.items():
        if isinstance(value, Mapping):
            yield from leaves(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def parse_assignment(text: str) -> tuple[str, Any]:
    """Read `dotted.key=value`. The value is TOML, or else plain text."""
    key, equals, value = text.partition("=")
    if not equals or not key.strip():
        raise InputError(f"--set {text}: write it as dotted.key=value, for example prices.fuel.diesel=90")
    try:
        return key.strip(), tomllib.loads(f"value = {value}")["value"]
    except (ValueError, RecursionError):
        return key.strip(), value.strip()


def bundled_layers(preset: str, label: str, written: list[SettingsLayer]) -> list[SettingsLayer]:
    defaults = _read(DEFAULTS)
    defaults = replace(defaults, label=label, values=_merge(defaults.values, _read(GOODS).values))
    if preset != _NO_PRESET:
        return [defaults, replace(_read(DEFAULTS.with_stem(preset)), label=label, currency=PRESETS[preset])]
    # A type that a file describes in full, under a name that the defaults took later, inherits nothing.
    vehicles = defaults.values["vehicles"]
    for name in _LATER_TYPES:
        if any(
            all(f.sets(("vehicles", name, k)) for k in ("fuel", "fixed_cost_per_day", "energy"))
            for f in written
        ):
            vehicles[name] = {}
            if not any(layer.sets(("vehicles", f"electric_{name}")) for layer in written):
                vehicles.pop(f"electric_{name}", None)
    return [defaults]


def _chain(path: Path, seen: list[Path]) -> list[SettingsLayer]:
    if path.resolve() in seen:
        circle = " -> ".join(p.name for p in [*seen, path])
        raise InputError(f"{path}: 'extends' goes round in a circle ({circle}); remove one of them")
    if len(seen) > MAX_EXTENDS:
        raise InputError(
            f"{seen[0]}: 'extends' leads through over {MAX_EXTENDS} files, the limit; merge some"
        )
    layer = _read(path)
    base = layer.values.pop("extends", None)
    if base is None:
        return [layer]
    if not isinstance(base, str):
        raise InputError(f'{path}: extends = {base!r} should name one scenario, as in extends = "base.toml"')
    try:
        base_path = find_scenario(base, path.parent)
    except InputError as error:
        raise InputError(f"{path}: extends: {error}") from None
    return [*_chain(base_path, [*seen, path.resolve()]), layer]


def _read(path: Path) -> SettingsLayer:
    document = read_toml(path)
    check_version(document, FORMAT_VERSION, path)
    document.pop("provenance", None)  # a run adds it to the resolved scenario, which can itself be run
    return SettingsLayer(str(path), path.parent, _spell_out_kernels(document))


def _override(key: str, value: Any) -> SettingsLayer:
    if key == "extends":
        raise InputError("--set extends: this key can only be written in a scenario file")
    value = str(value) if isinstance(value, Path) else value
    for part in reversed(key.split(".")):
        value = {part: value}
    return SettingsLayer("--set", Path.cwd(), _spell_out_kernels(value))


def _spell_out_kernels(document: dict[str, Any]) -> dict[str, Any]:
    """`operation = "kernel.toml"` is short for `operation.file = "kernel.toml"`."""
    kernels = document.get("kernels")
    if not isinstance(kernels, dict):
        return document
    return document | {"kernels": {k: {"file": v} if isinstance(v, str) else v for k, v in kernels.items()}}


def _merge(base: dict[str, Any], top: dict[str, Any], path: tuple[str, ...] = ()) -> dict[str, Any]:
    if path[:-1] == ("kernels",) and "file" in top:
        return top  # parameter values set for one kernel file do not carry over to another
    merged = dict(base)
    for key, value in top.items():
        both_tables = isinstance(value, dict) and isinstance(base.get(key), dict)
        merged[key] = _merge(base[key], value, (*path, key)) if both_tables else value
    return merged
