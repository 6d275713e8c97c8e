"""Find the files that a scenario names, and take their checksums."""

import hashlib
import os
from pathlib import Path

from scenarios.checks.areas import area_files
from scenarios.demand.files import named_files
from scenarios.errors import Problems
from scenarios.parsing.documents import locate
from scenarios.region.roads.reading import parts_of
from scenarios.settings import Settings
from scenarios.settings.layers import BUNDLED, Layers


def all_named_files(settings: Settings) -> dict[str, str]:
    """Return the name of each file that the settings name, by its dotted key."""
    names = {
        "zones.geometry": settings.zones.geometry,
        "external.file": settings.external.file,
        "skims.file": settings.skims.file,
        "skims.time_file": settings.skims.time_file,
        "counts.file": settings.counts.file if settings.counts else None,
        "observed.file": settings.observed.file if settings.observed else None,
    } | {f"kernels.{role}.file": choice.file for role, choice in settings.kernels}
    names |= settings.firms.named_files() if settings.firms else {}
    names |= settings.roads.named_files() if settings.roads and settings.roads.file else {}
    named = {
        key: name for key, name in (names | named_files(settings) | area_files(settings)).items() if name
    }
    return {"zones.file": settings.zones.file} | named  # the one name that cannot be left empty


def locate_files(
    settings: Settings, layers: Layers, data: Path | None, problems: Problems
) -> dict[str, Path]:
    """Look for each file beside the one that names it, in `data`, and among the bundled files."""
    files = {}
    for key, name in all_named_files(settings).items():
        layer = layers.origin(key)
        with problems.catching(f"{layer.label}: {key}"):
            bundled = BUNDLED if name.startswith(("kernels/", "examples/")) else None
            folders = layer.folder, data, bundled, *_holding(name, data)
            files[key] = locate(
                name, *folders, or_folder=key == "roads.file" or name.lower().endswith(".gdb")
            )
    return files


def _holding(name: str, data: Path | None) -> list[Path]:
    """Return the nearest folders below `data` that have this file. People sort their data into folders."""
    if data is None:
        return []
    for depth in ("*", "*/*"):
        # Unlike pathlib, os.path does not raise on a folder that we may not enter.
        if found := sorted(f for f in data.glob(depth) if os.path.exists(f / name)):  # noqa: PTH110
            return found
    return []


def sha256_of(path: Path) -> str:
    """Return the checksum of a file, or of all the parts of a shapefile or a GMNS folder."""
    digest = hashlib.sha256()
    for part in parts_of(path):
        with part.open("rb") as file:
            hashlib.file_digest(file, lambda: digest)
    return digest.hexdigest()
