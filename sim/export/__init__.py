"""The results of a run or a comparison as files for spreadsheets, GIS and assignment packages."""

import hashlib
import json
import shutil
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from scenarios.errors import InputError, Problems, suggest
from scenarios.parsing.paths import user_path
from sim.export.air_quality import write_air_quality
from sim.export.differences import Differences
from sim.export.geopackage import write_geopackage
from sim.export.layers import layers_of_run, write_layers
from sim.export.matrices import read_days, read_periods, write_matrices
from sim.export.spreadsheets import write_small_tables, write_spreadsheets
from sim.folders import FileInUse, claim, names_in, partial_name
from sim.results.exported import EXPORT, FORMATS, USUAL_FORMATS, files_in, move_in
from sim.results.reader import Results
from sim.results.region import read_region
from sim.results.stored import EXPERIMENT
from sim.results.writer import SUMMARY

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
    folder = user_path(folder)
    present = names_in(folder)
    if EXPERIMENT in present and SUMMARY not in present:
        for_runs = {"--table": tables, "--period": periods, "--days": days}
        given = [option for option, value in for_runs.items() if value]
        return _export_differences(folder, out or folder / EXPORT, formats, given, decimal_comma, overwrite)
    results = Results(folder)
    out = out or results.folder / EXPORT
    formats = list(dict.fromkeys(name.lower() for name in formats)) or USUAL_FORMATS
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
        problems += _in_the_way(out, formats)
    problems.raise_if_any()

    region = read_region(folder)
    writers = {
        "csv": lambda to: write_spreadsheets(results, to, tables or _USUAL_TABLES, decimal_comma),
        "geojson": lambda to: write_layers(layers_of_run(results, region), region, to),
        "gpkg": lambda to: write_geopackage(layers_of_run(results, region), region, to),
        "omx": lambda to: write_matrices(results, to, hours, chosen_days),
        "air": lambda to: write_air_quality(results, to, chosen_days, decimal_comma),
    }
    return write_formats({name: writers[name] for name in formats}, out, _digest(results.summary))


def _export_differences(
    folder: Path,
    out: Path,
    formats: Sequence[str],
    options_for_runs: Sequence[str],
    decimal_comma: bool,
    overwrite: bool,
) -> list[Path]:
    """Export a comparison or a sweep. It has no matrices, and none of a run's large tables."""
    differences = Differences(folder)
    writers = {
        "csv": lambda to: write_small_tables(differences.tables(), to, decimal_comma),
        "geojson": lambda to: write_layers(differences.layers(), differences.region, to),
        "gpkg": lambda to: write_geopackage(differences.layers(), differences.region, to),
    }
    formats = list(dict.fromkeys(name.lower() for name in formats)) or list(writers)
    problems = Problems(
        f"--format {name}: {suggest(name, list(writers))}" for name in formats if name not in FORMATS
    )
    refused = [f"--format {name}" for name in formats if name in FORMATS and name not in writers]
    problems += [
        f"{option}: is for a single run; leave it out, or export one such as {differences.base_folder}"
        for option in (*refused, *options_for_runs)
    ]
    if len(differences.summary["runs"]) == 1:
        problems.append(
            f"{folder}: a sweep of one point has no differences; export {differences.base_folder}"
        )
    if not overwrite:
        problems += _in_the_way(out, formats)
    problems.raise_if_any()
    return write_formats({name: writers[name] for name in formats}, out, _digest(differences.summary))


def _in_the_way(out: Path, formats: Sequence[str]) -> list[str]:
    taken = [out / name for name in formats if name in FORMATS and files_in(out / name)]
    return [f"{path}: is not empty; name another --out, or add --overwrite" for path in taken]


def _digest(summary: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(summary).encode()).hexdigest()


def write_formats(writers: Mapping[str, Callable[[Path], None]], out: Path, source: str) -> list[Path]:
    """Have each writer fill its format's folder in `out`, and return the files.

    All are written aside first, so that a failure leaves neither half a file nor a mix of old and new ones.
    `source` is any text that tells these results from others.
    """
    claim(out, overwrite=True)
    # Not `tempfile`, whose folders only their maker may read: on Windows the files would stay so when moved.
    drafts = partial_name(out / EXPORT)
    try:
        for name, write in writers.items():
            (drafts / name).mkdir(parents=True)
            write(drafts / name)
        written = []
        for name in writers:
            claim(out / name, overwrite=True)
            written += move_in(drafts / name, out / name, source)
        return written
    except FileInUse as error:
        raise InputError(str(error)) from None
    finally:
        shutil.rmtree(drafts, ignore_errors=True)
