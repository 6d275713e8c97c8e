"""TOML files: reading them, and checking them against a schema with messages a user can act on."""

import codecs
import tomllib
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, PlainValidator, ValidationError

from scenarios.errors import InputError, suggest
from scenarios.expressions import parse

Source = Literal["published", "fitted", "assumed"]


class Section(BaseModel):
    """A TOML table: no unknown keys, no infinities, and no changes once read."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


def _formula(value: Any) -> str | float:
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise ValueError(f"{value!r} should be a number or an expression in quotes")
    parse(value)
    return value


# A number, or an expression over columns that `expressions.parse` accepts.
Formula = Annotated[Any, PlainValidator(_formula)]

S = TypeVar("S", bound=BaseModel)


def read_toml(path: Path) -> dict[str, Any]:
    """Read a TOML file, also as Windows editors save it (byte-order mark, UTF-16)."""
    try:
        raw = path.read_bytes()
        wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        text = raw.decode("utf-16" if wide else "utf-8-sig")
        return tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n"))
    except OSError as error:
        raise InputError(f"{path}: cannot be opened ({error.strerror})") from None
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}: line {line} is not UTF-8; save the file with the UTF-8 encoding") from None
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        hint = "; write paths with / in place of \\" if "\\" in text else ""
        raise InputError(f"{path}: is not valid TOML: {error}{hint}") from None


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


def explain(schema: type[BaseModel], error: ValidationError) -> list[tuple[str, str]]:
    """Each of pydantic's complaints as (dotted key, sentence)."""
    explained = []
    for item in error.errors():
        key = ".".join(str(part) for part in item["loc"])
        if item["type"] == "extra_forbidden":
            known = _keys_at(schema, item["loc"][:-1])
            text = f"unknown key '{key}': {suggest(str(item['loc'][-1]), known)}"
        elif item["type"] == "missing":
            text = f"'{key}' is missing; add it"
        elif item["type"] == "value_error":
            text = (f"{key}: " if key else "") + item["msg"].removeprefix("Value error, ")
        elif item["type"] in ("model_type", "dict_type"):
            text = f"{key} = {item['input']!r}: should be a table, written [{key}]"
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


def locate(name: str, *folders: Path | None) -> Path:
    """Find a file that a document names, trying each folder in turn."""
    relative = Path(name.replace("\\", "/")).expanduser()
    tried = list(dict.fromkeys(folder / relative for folder in folders if folder is not None))
    for path in tried:
        if path.is_file():
            return path.resolve()
    raise InputError(
        f"file '{name}' not found (looked for {' and '.join(map(str, tried))}); "
        "correct the path, or name the folder that holds it with --data"
    )
