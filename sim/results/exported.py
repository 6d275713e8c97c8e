"""The folder of one export format, which must not show an earlier run's files as if they were this one's.

Each has a small record of the files that were written to it and of the results that they show. Only files
that are as recorded are ever removed, so nothing that a user has added or edited is lost.
"""

import logging
from contextlib import suppress
from pathlib import Path
from typing import Any

from sim.folders import names_in, remove, replace_file, write_json
from sim.results.stored import Unreadable, read_json

EXPORT = "export"
USUAL_FORMATS = ("csv", "geojson", "gpkg", "omx")
FORMATS = (*USUAL_FORMATS, "air")  # the last is large, so it is written only on request
FORMAT_VERSION = 1
_RECORD = ".exported.json"
_MOST_NAMED = 3
_log = logging.getLogger("freightsim")


def files_in(folder: Path) -> list[str]:
    """The names in a format's folder, but for its record."""
    return [name for name in names_in(folder) if name != _RECORD]


def move_in(drafts: Path, folder: Path, source: str) -> list[Path]:
    """Move the files in `drafts` to a format's folder, and return their new paths.

    `source` identifies the results that they show. Files of other results are removed, even where no new file
    has their name. Those of the same results stay, so that tables can be exported one at a time.
    """
    names = names_in(drafts)
    record = _read_record(folder)
    stamps = record.get("files", {})
    if record.get("source") != source:
        _remove_recorded(folder, stamps)
        stamps = {}
    for name in names:
        # An earlier, longer table may have had more parts than this one.
        for part in folder.glob(f"{Path(name).stem}-part[0-9]*.csv"):
            remove(part)
    for name in names:
        replace_file(drafts / name, folder / name)
        stamps[name] = _stamp(folder / name)
    write_json({"format_version": FORMAT_VERSION, "source": source, "files": stamps}, folder / _RECORD)
    _point_out(folder, [name for name in files_in(folder) if name not in stamps])
    return [folder / name for name in names]


def withdraw_export(results: Path) -> None:
    """Remove the export in a folder of results that are about to be replaced, and name what has to stay."""
    export = results / EXPORT
    left = []
    for name in FORMATS:
        folder = export / name
        if stamps := _read_record(folder).get("files"):
            _remove_recorded(folder, stamps)
            remove(folder / _RECORD)
            with suppress(OSError):  # only an empty folder goes
                folder.rmdir()
                export.rmdir()
        left += [f"{name}/{file}" for file in files_in(folder)]
    _point_out(export, left)


def _read_record(folder: Path) -> dict[str, Any]:
    """Empty if there is none, as in an export by an earlier release."""
    try:
        return read_json(folder / _RECORD, FORMAT_VERSION)
    except Unreadable:
        return {}


def _remove_recorded(folder: Path, stamps: dict[str, list[int]]) -> None:
    for name in files_in(folder):
        if name in stamps and stamps[name] == _stamp(folder / name):
            remove(folder / name)


def _stamp(path: Path) -> list[int]:
    """A file's size and time, which an edit changes."""
    status = path.stat()
    return [status.st_size, status.st_mtime_ns]


def _point_out(folder: Path, names: list[str]) -> None:
    if not names:
        return
    listed = ", ".join(names[:_MOST_NAMED])
    if len(names) > _MOST_NAMED:
        listed += f" and {len(names) - _MOST_NAMED} more"
    _log.warning(f"Note: {folder} still holds {listed}, which may be from the export of an earlier run")
