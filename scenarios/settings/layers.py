"""A scenario as a stack of layers: the defaults, the files it extends, its own file, then overrides."""

import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from scenarios.errors import InputError, Problems
from scenarios.examples import find_scenario
from scenarios.parsing.documents import check_version, explain, read_toml
from scenarios.settings import FORMAT_VERSION, Citation, Settings

BUNDLED = Path(__file__).parents[1]
DEFAULTS = BUNDLED / "presets" / "defaults.toml"
MAX_EXTENDS = 100


@dataclass(frozen=True)
class Layer:
    label: str  # how messages name it
    folder: Path  # where its relative paths start
    values: dict[str, Any]

    def sets(self, key: str) -> bool:
        node: Any = self.values
        for part in key.split("."):
            if isinstance(node, list):
                return True
            if not isinstance(node, dict) or part not in node:
                return False
            node = node[part]
        return True

    def forget(self, key: str) -> None:
        """Remove a dotted key, or the whole list that it points into."""
        node, parts = self.values, key.split(".")
        for depth, part in enumerate(parts, 1):
            if not isinstance(node.get(part), dict) or depth == len(parts):
                node.pop(part, None)
                return
            node = node[part]


class Layers:
    """Later layers win. Tables merge key by key; any other value, a list too, is replaced whole."""

    def __init__(self, path: Path, overrides: Mapping[str, Any]) -> None:
        self.stack = [replace(_read(DEFAULTS), label=f"{path} (by default)"), *_chain(path, [])]
        self.own = self.stack[-1]
        self.stack += [_override(key, value) for key, value in overrides.items()]

    def merged(self) -> dict[str, Any]:
        document: dict[str, Any] = {}
        for layer in self.stack:
            document = _merge(document, layer.values)
        return document

    def validated(self, name: str, problems: Problems) -> Settings | None:
        """Bad keys are reported and then set aside, so that the files can still be checked in the same go."""
        named = any(layer.sets("name") for layer in self.stack[self.stack.index(self.own) :])
        for attempt in range(8):
            try:
                return Settings.model_validate(self.merged() | ({} if named else {"name": name}))
            except ValidationError as error:
                found = [(self.origin(key), key, text) for key, text in explain(Settings, error, ["extends"])]
            if not attempt:
                problems.extend(f"{layer.label}: {text}" for layer, _, text in found)
            for layer, key, _ in found:
                self._set_aside(layer, key, problems)
        return None

    def _set_aside(self, layer: Layer, key: str, problems: Problems) -> None:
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

    def origin(self, key: str) -> Layer:
        """The layer that has the last word on a dotted key."""
        return next((layer for layer in reversed(self.stack) if layer.sets(key)), self.own)

    def citation(self, key: str) -> Citation:
        """A source holds only for the values of its own file, so that a changed value counts as assumed."""
        sources = self.origin(key).values.get("sources", {})
        matches = [p for p in sources if fnmatchcase(key, p) or fnmatchcase(key, f"{p}.*")]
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


def _chain(path: Path, seen: list[Path]) -> list[Layer]:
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


def _read(path: Path) -> Layer:
    document = read_toml(path)
    check_version(document, FORMAT_VERSION, path)
    document.pop("provenance", None)  # a run adds it to the resolved scenario, which can itself be run
    return Layer(str(path), path.parent, _spell_out_kernels(document))


def _override(key: str, value: Any) -> Layer:
    if key == "extends":
        raise InputError("--set extends: this key can only be written in a scenario file")
    value = str(value) if isinstance(value, Path) else value
    for part in reversed(key.split(".")):
        value = {part: value}
    return Layer("--set", Path.cwd(), _spell_out_kernels(value))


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
