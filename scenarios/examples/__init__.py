"""The bundled examples: one folder each, holding a `scenario.toml` and its files."""

import shutil
from pathlib import Path

from scenarios.errors import InputError, suggest
from scenarios.parsing.documents import read_toml

FOLDER = Path(__file__).parent
_BASE = "base.toml"


def examples() -> dict[str, str]:
    """Names and descriptions."""
    files = sorted(FOLDER.glob("*/scenario.toml"))
    return {file.parent.name: read_toml(file)["description"] for file in files}


def find_scenario(name: str, folder: Path = Path()) -> Path:
    """The file meant by a path or an example's name. A file of that name wins; a folder does not,
    since `--out harbour` makes one."""
    path = folder / Path(name.replace("\\", "/")).expanduser()
    if path.is_file():
        return path
    if name in examples():
        return FOLDER / name / "scenario.toml"
    if (path / "scenario.toml").is_file():
        return path / "scenario.toml"
    raise InputError(
        f"'{name}' is neither a scenario file nor a bundled example: {suggest(name, examples())}"
    )


def as_base(scenario: Path) -> str:
    """What `extends` should say to lead to this file from anywhere."""
    return scenario.parent.name if scenario.is_relative_to(FOLDER) else scenario.resolve().as_posix()


def copy_example(name: str, folder: Path) -> list[Path]:
    """Copy an example and the kernels it uses into a folder, for the user to edit. Replaces no file.

    A policy example brings its base with it.
    """
    if name not in examples():
        raise InputError(f"--from {name}: there is no such example: {suggest(name, examples())}")
    base = read_toml(FOLDER / name / "scenario.toml").get("extends")
    source = FOLDER / (base or name)
    copies = {folder / file.relative_to(source): file for file in sorted(source.rglob("*")) if file.is_file()}
    if base:
        copies |= {
            folder / _BASE: source / "scenario.toml",
            folder / "scenario.toml": FOLDER / name / "scenario.toml",
        }
    for kernel in read_toml(source / "scenario.toml")["kernels"].values():
        copies.setdefault(folder / kernel, FOLDER.parent / kernel)
    if taken := [str(target) for target in copies if target.exists()]:
        raise InputError(f"{', '.join(taken)}: already there; choose another folder")
    for target, file in copies.items():
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(file, target)
    if base:
        text = (folder / "scenario.toml").read_text("utf-8")
        (folder / "scenario.toml").write_text(
            text.replace(f'extends = "{base}"', f'extends = "{_BASE}"'), "utf-8"
        )
    return list(copies)
