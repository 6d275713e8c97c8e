"""TOML files: reading them, and checking them against a schema with messages a user can act on."""

import os
import re
import tomllib
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, PlainValidator, ValidationError

from scenarios.errors import InputError, suggest
from scenarios.parsing.expressions import parse

Source = Literal["published", "fitted", "assumed"]

MAX_TOML_BYTES = 50_000_000

# What a line that is not valid TOML may show, and the fix. The first that fits is given.
_TOML_MENDS = {
    r"^[^#]*[“”‘’]": 'write plain quotation marks, "like these"',
    r"^[^#\"']*[\u00a0\u3000\uff01-\uff5e]": "replace full-width signs and unusual spaces with plain ones",
    r"^[^#]*\\": "write paths with / in place of \\",
    r"^[^#\[{]*= *-?\d+,\d": "write numbers like 1234.5, with a decimal point and no thousands separator",
    r"= *(True|False|TRUE|FALSE)\b": "write true and false in lower case",
    r"^[^#=]*= *(0\d|(?!true|false)[^\W\d])[^\"']*$": "put text and zone codes in quotes",
}


class Section(BaseModel):
    """A TOML table: no unknown keys, no infinities, and no changes once read."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


def number_or_text(value: Any) -> str | float:
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise ValueError(f"{value!r} should be a number or an expression in quotes")
    if not isinstance(value, str) and not abs(value) < 1e308:
        raise ValueError(f"{value!r} should be a finite number")
    return value


def _formula(value: Any) -> str | float:
    parse(number_or_text(value))
    return value


# A number, or an expression over columns that `expressions.parse` accepts.
Formula = Annotated[Any, PlainValidator(_formula)]

S = TypeVar("S", bound=BaseModel)


def read_toml(path: Path) -> dict[str, Any]:
    """Read a TOML file, also as Windows editors save it (byte-order mark, UTF-16, cp932, cp1252)."""
    text = _read_text(path)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        place = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1] if place else text.rstrip().rpartition("\n")[2]
        fix = next((f"; {fix}" for sign, fix in _TOML_MENDS.items() if re.search(sign, line)), "")
        raise InputError(f"{path}: is not valid TOML: {error}: `{line.strip()[:80]}`{fix}") from None


def _read_text(path: Path) -> str:
    from scenarios.parsing.decoding import read_bytes, to_utf8  # the tables' options are a `Section`

    raw = read_bytes(path)
    if len(raw) > MAX_TOML_BYTES:
        raise InputError(f"{path}: is over the limit of {MAX_TOML_BYTES / 1e6:g} MB for a TOML file")
    try:
        return to_utf8(path, raw, None)[0].decode()
    except InputError as error:
        row = re.search(r": row (\d+) is", str(error))
        what = f"line {row[1]} is not UTF-8" if row else "is not text"
        raise InputError(f"{path}: {what}; save the file as TOML in UTF-8") from None


def check_version(document: dict[str, Any], newest: int, where: Path | str) -> None:
    """Refuse a file written by a later release. A file that states no version is version 1."""
    version = document.get("format_version", 1)
    if type(version) is not int or version < 1:
        raise InputError(f"{where}: format_version = {version!r} should be a whole number, such as {newest}")
    if version > newest:
        raise InputError(
            f"{where}: format_version = {version} is newer than this release ({newest}); upgrade freightsim"
        )


def validate(schema: type[S], document: dict[str, Any], where: Path | str) -> S:
    """Check a document against `schema`, reporting every problem with its file and key."""
    try:
        return schema.model_validate(document)
    except ValidationError as error:
        raise InputError(*(f"{where}: {text}" for _, text in explain(schema, error))) from None


def explain(
    schema: type[BaseModel], error: ValidationError, also_known: Iterable[str] = ()
) -> list[tuple[str, str]]:
    """Each of pydantic's complaints as (dotted key, sentence). `also_known` are further top-level keys."""
    explained = []
    for item in error.errors():
        key = ".".join(str(part) for part in item["loc"])
        if item["type"] == "extra_forbidden":
            known = _keys_at(schema, item["loc"][:-1]) + ([] if item["loc"][1:] else list(also_known))
            text = f"unknown key '{key}': {suggest(str(item['loc'][-1]), known)}"
        elif item["type"] == "missing":
            text = f"'{key}' is missing; add it"
        elif item["type"] == "value_error":
            text = (f"{key}: " if key else "") + item["msg"].removeprefix("Value error, ")
        elif item["type"] in ("model_type", "dict_type"):
            text = f"{key} = {item['input']!r}: should be a table, written [{key}]"
        elif item["type"] in ("int_type", "float_type") and re.fullmatch(r"'-?[\d.]+'", repr(item["input"])):
            text = f"{key} = {item['input']!r}: should be a number; remove the quotes"
        elif item["type"] == "float_type" and re.fullmatch(r"'\d\d?:\d\d'", repr(item["input"])):
            text = f"{key} = {item['input']!r}: should be hours as a number, such as 8.5 for 08:30"
        elif item["type"] == "list_type" and isinstance(item["input"], str | int):
            text = f"{key} = {item['input']!r}: should be a list, written [{item['input']!r}]"
        else:
            text = f"{key} = {item['input']!r}: {item['msg'].removeprefix('Input ')}"
        explained.append((key, text))
    return explained


def _keys_at(schema: type[BaseModel], location: tuple[int | str, ...]) -> list[str]:
    """The keys allowed in the table at `location`. Names that the user chose are passed over."""
    parts = list(location)
    while parts:
        field = schema.model_fields.get(str(parts.pop(0)))
        if field and (inner := _section_in(field.annotation)):
            schema = inner
            if getattr(field.annotation, "__origin__", None) in (dict, list) and parts:
                parts.pop(0)
    return [field.alias or name for name, field in schema.model_fields.items()]


def _section_in(annotation: Any) -> type[BaseModel] | None:
    if not get_args(annotation) and isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_section_in, get_args(annotation))), None)


def locate(name: str, *folders: Path | None, or_folder: bool = False) -> Path:
    """Find a file that a document names, trying each folder in turn."""
    if not name.isprintable() and name.isascii():
        raise InputError(f"the file name {name!r} holds a control character; write / in place of \\")
    # Unlike their namesakes in pathlib, these two functions of os.path raise on no name.
    relative = Path(os.path.expanduser(name.replace("\\", "/")))  # noqa: PTH111
    tried = list(dict.fromkeys(folder / relative for folder in folders if folder is not None))
    for path in tried:
        if os.path.isfile(path) or (or_folder and os.path.isdir(path)):  # noqa: PTH112, PTH113
            return path.resolve()
    raise InputError(
        f"file '{name}' not found (looked for {' and '.join(map(str, tried))}); "
        "correct the path, or name the folder that holds it with --data"
    )
