"""`report.html`: one page about an output folder, made from that folder alone."""

from pathlib import Path

from scenarios import InputError
from sim.experiments.manifest import EXPERIMENT, MANIFEST, REPORT
from sim.folders import whole_file
from sim.report.compare import compare_page
from sim.report.experiments import Study
from sim.report.fit import FIT, fit_page
from sim.report.page import Page, render
from sim.report.run import run_page
from sim.report.sweep import sweep_page
from sim.results.stored import unreadable
from sim.results.writer import SUMMARY


def write_report(folder: str | Path) -> Path:
    """Write the report of a run, comparison, sweep or calibration into its folder, and return its path."""
    folder = Path(folder)
    try:
        page = _page(folder)
    except KeyError as error:
        raise unreadable(folder, f"its files lack {error}") from None
    html = render(page)
    with whole_file(folder / REPORT) as path:
        path.write_text(html, encoding="utf-8", newline="\n")
    return folder / REPORT


def _page(folder: Path) -> Page:
    kinds = {SUMMARY: run_page, EXPERIMENT: _study_page, FIT: fit_page}
    found = [name for name in kinds if (folder / name).is_file()]
    if not found and (folder / MANIFEST).is_file():
        raise InputError(f"{folder}: the work there has not finished; repeat its command with --resume")
    if not found:
        fault = f"holds none of {', '.join(kinds)}" if folder.is_dir() else "is not a folder"
        raise InputError(f"{folder}: {fault}; name the --out folder of run, compare, sweep or calibrate")
    # --overwrite leaves another command's files in place, so the latest one is meant.
    return kinds[max(found, key=lambda name: (folder / name).stat().st_mtime_ns)](folder)


def _study_page(folder: Path) -> Page:
    study = Study(folder)
    return sweep_page(study) if study.summary["kind"] == "sweep" else compare_page(study)
