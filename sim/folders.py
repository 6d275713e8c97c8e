"""Output folders: never lose what is in one unasked, and never leave half a file."""

import json
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from scenarios.errors import InputError

FITTED_SCENARIO = "fitted.toml"
PARTIAL_FILES = ".*.partial"


def claim(out: Path, overwrite: bool, replaces: Iterable[str] = ()) -> None:
    """Make `out` ready to write to. With `overwrite`, the entries named in `replaces` go; all others stay."""
    if out.exists() and not out.is_dir():
        raise InputError(f"--out {out}: this is a file; name a folder")
    if not is_empty(out) and not overwrite:
        raise InputError(f"--out {out}: the folder is not empty; name a new one, or add --overwrite")
    try:
        out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"--out {out}: the folder cannot be made ({error.strerror})") from None
    for name in replaces:
        remove(out / name)


def is_empty(folder: Path) -> bool:
    """The scraps of a write that was killed do not count."""
    return not folder.is_dir() or all(path.match(PARTIAL_FILES) for path in folder.iterdir())


def remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)


@contextmanager
def whole_file(path: Path) -> Iterator[Path]:
    """A path to write to, which becomes `path` once complete. Parquet readers ignore its dotted name."""
    # A cluster may give one task to two workers, which must not write into the same file.
    partial = path.with_name(f".{path.name}.{secrets.token_hex(4)}.partial")
    try:
        yield partial
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def write_json(document: dict[str, Any], path: Path, indent: int | None = 2) -> None:
    with whole_file(path) as partial:
        text = json.dumps(document, indent=indent, ensure_ascii=False, allow_nan=False)
        partial.write_text(text, encoding="utf-8")
