"""A run's results as files for other programs: spreadsheets, GIS and assignment packages."""

import tempfile
from collections.abc import Sequence
from pathlib import Path

from scenarios.errors import InputError, Problems, suggest
from sim.export.geopackage import write_geopackage
from sim.export.layers import write_layers
from sim.export.matrices import read_days, read_periods, write_matrices
from sim.export.spreadsheets import write_spreadsheets
from sim.folders import claim
from sim.results.reader import Results

FORMATS = ("csv", "geojson", "gpkg", "omx")
_USUAL_TABLES = ("shipments", "tours")


def export(
    folder: Path,
    out: Path | None = None,
    *,
    formats: Sequence[str] = (),
    tables: Sequence[str] = (),
    periods: Sequence[str] = (),
    days: str = "",
    decimal_comma: bool = False,
    overwrite: bool = False,
) -> list[Path]:
    """Write a folder for each format in `out`, and return the files. The options are the command's."""
    results, out = Results(folder), out or folder / "export"
    formats = list(dict.fromkeys(name.lower() for name in formats)) or FORMATS
    problems = Problems()
    for option, names, known in (("--format", formats, FORMATS), ("--table", tables, results.tables)):
        problems += [f"{option} {name}: {suggest(name, known)}" for name in names if name not in known]
    with problems.catching():
        hours = read_periods(periods)
    with problems.catching():
        chosen_days = read_days(days, results.summary["days"])
    if not results.summary["complete"]:
        problems.append(f"{folder}: the run has not finished; finish it with run --resume, then export")
    if not overwrite:
        taken = [out / name for name in formats if name in FORMATS and any((out / name).glob("*"))]
        problems += [f"{path}: is not empty; name another --out, or add --overwrite" for path in taken]
    problems.raise_if_any()

    writers = {
        "csv": lambda to: write_spreadsheets(results, to, tables or _USUAL_TABLES, decimal_comma),
        "geojson": lambda to: write_layers(results, to),
        "gpkg": lambda to: write_geopackage(results, to),
        "omx": lambda to: write_matrices(results, to, hours, chosen_days),
    }
    written = []
    for name in formats:
        claim(out / name, overwrite=True)
        # Written aside first, so that a failure leaves no half file that looks whole.
        with tempfile.TemporaryDirectory(dir=out, prefix=".partial-") as aside:
            writers[name](Path(aside))
            written += _move(Path(aside), out / name)
    return written


def _move(source: Path, target: Path) -> list[Path]:
    moved = []
    for path in sorted(source.iterdir()):
        # An earlier, longer table may have had more parts than this one.
        for stale in target.glob(f"{path.stem}-part[0-9]*.csv"):
            stale.unlink()
    for path in sorted(source.iterdir()):
        try:
            moved.append(path.replace(target / path.name))
        except PermissionError:
            raise InputError(f"{target / path.name}: cannot be replaced; close it in Excel or QGIS") from None
    return moved
