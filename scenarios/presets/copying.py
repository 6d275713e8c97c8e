"""Copies of the bundled examples and calibration specs, for the user to edit."""

import shutil
from pathlib import Path

from scenarios.errors import InputError, suggest
from scenarios.examples import FOLDER, examples
from scenarios.parsing.documents import read_toml
from scenarios.settings.layers import leaves
from scenarios.specs.survey import BUNDLED as SPECS
from scenarios.specs.survey import bundled_specs

_BASE = "base.toml"


def copy_bundled(name: str, folder: Path) -> tuple[list[Path], str]:
    """The files written, and the command to try on them. Replaces no file.

    Of a scenario and a spec with one name, the scenario is meant, and NAME.toml means the spec.
    """
    if name in examples():
        return _copy_example(name, folder), f"check {folder / 'scenario.toml'}"
    if (stem := name.removesuffix(".toml")) not in bundled_specs():
        known = [*examples(), *bundled_specs()]
        raise InputError(f"--from {name}: there is no such example or spec: {suggest(name, known)}")
    written = _copy({folder / file.name: file for file in _with_named_files(SPECS / f"{stem}.toml")})
    needs_data = " --data DIR" * ("--data" in bundled_specs()[stem])
    return written, f"calibrate {written[0]}{needs_data} --out {folder / 'fit'}"


def _with_named_files(spec: Path) -> list[Path]:
    """A spec, and those of the tables and further specs it names that come with the package."""
    beside = {file.name: file for file in SPECS.iterdir()}
    named = [
        beside[value] for _, value in leaves(read_toml(spec)) if isinstance(value, str) and value in beside
    ]
    return [
        spec,
        *(f for file in named for f in (_with_named_files(file) if file.suffix == ".toml" else [file])),
    ]


def _copy_example(name: str, folder: Path) -> list[Path]:
    """With the kernels it names. A policy example brings its base with it."""
    base = read_toml(FOLDER / name / "scenario.toml").get("extends")
    source = FOLDER / (base or name)
    copies = {folder / file.relative_to(source): file for file in sorted(source.rglob("*")) if file.is_file()}
    if base:
        copies |= {
            folder / _BASE: source / "scenario.toml",
            folder / "scenario.toml": FOLDER / name / "scenario.toml",
        }
    for kernel in read_toml(source / "scenario.toml").get("kernels", {}).values():
        copies.setdefault(folder / kernel, FOLDER.parent / kernel)
    written = _copy(copies)
    if base:
        text = (folder / "scenario.toml").read_text("utf-8")
        (folder / "scenario.toml").write_text(
            text.replace(f'extends = "{base}"', f'extends = "{_BASE}"'), "utf-8"
        )
    return written


def _copy(copies: dict[Path, Path]) -> list[Path]:
    if taken := [str(target) for target in copies if target.exists()]:
        raise InputError(f"{', '.join(taken)}: already there; choose another folder")
    for target, file in copies.items():
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(file, target)
    return list(copies)
