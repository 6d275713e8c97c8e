"""Take over finished replications from earlier runs that had the same inputs and code."""

import json
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from scenarios import InputError
from scenarios.parsing.paths import user_path
from sim.experiments.running.manifest import FORMAT_VERSION, MANIFEST, RUNS, inputs_of, made_by
from sim.experiments.running.progress import (
    PROGRESS,
    DamagedRecord,
    forget_damaged,
    read_record,
    record_path,
    recorded,
)
from sim.experiments.running.replication import Run
from sim.folders import remove
from sim.results.stored import DIGEST, read_json

_SET_ASIDE = ".reusing-"
_NO_EFFECT_ON_TABLES = ("name", "replications", "observed", "units")


def runs_in(folders: str | Path | Sequence[str | Path]) -> list[Path]:
    """The run folders among or in those that `--reuse` names."""
    found = []
    for folder in map(user_path, [folders] if isinstance(folders, str | Path) else folders):
        if not (folder / MANIFEST).is_file():
            raise InputError(
                f"--reuse {folder}: holds no results; name the --out folder of an earlier command"
            )
        found += _inner_runs(folder)
    return found


def _inner_runs(folder: Path) -> list[Path]:
    return [run for run in (folder, *sorted((folder / RUNS).glob("*/"))) if (run / PROGRESS).is_dir()]


def differences(run: Run, earlier: Path) -> list[str]:
    """What keeps an earlier run from standing in for this one."""
    inputs = json.loads(json.dumps(inputs_of(run.scenario, run.agents)))
    if any(key.startswith(("agents.", "the class of ")) for key in inputs):
        return ["classes of your own, which may depend on anything"]
    manifest: dict[str, Any] = {}
    with suppress(InputError):
        manifest = read_json(earlier / MANIFEST, FORMAT_VERSION)
    before = manifest.get("inputs", {}) | manifest.get("made_by", {})
    now = inputs | made_by(run.draw_parameters)
    keys = (key for key in now | before if key.partition(".")[0] not in _NO_EFFECT_ON_TABLES)
    return [key for key in keys if before.get(key) != now.get(key)]


@contextmanager
def sources(
    runs: Sequence[Run], named: Sequence[Path], replaced: Path | None
) -> Iterator[dict[Run, list[Path]]]:
    """For each run, the earlier ones that match it. Those in a folder to be `replaced` are set aside."""
    for left_by_a_kill in replaced.glob(f"{_SET_ASIDE}*") if replaced else ():
        remove(left_by_a_kill)
    doomed = _inner_runs(replaced) if replaced else []
    folders = dict.fromkeys(folder.resolve() for folder in (*doomed, *named))
    matches = {run: [folder for folder in folders if not differences(run, folder)] for run in runs}
    with ExitStack() as stack:
        aside = {}
        for folder in {f for own in matches.values() for f in own} & {f.resolve() for f in doomed}:
            scratch = tempfile.TemporaryDirectory(prefix=_SET_ASIDE, dir=replaced, ignore_cleanup_errors=True)
            aside[folder] = Path(stack.enter_context(scratch))
            for replication in recorded(folder):
                _copy(folder, aside[folder], replication)
        yield {run: [aside.get(folder, folder) for folder in own] for run, own in matches.items()}


def take_over(run: Run, replications: Sequence[int], earlier: Sequence[Path]) -> int:
    """Copy those of the `replications` that an earlier run has finished, and return how many."""
    days = run.scenario.settings.days
    taken = []
    for replication in replications:
        if source := next((f for f in earlier if _days_in(f, replication) == days), None):
            _copy(source, run.folder, replication)
            taken.append(replication)
    if taken:
        forget_damaged(run.folder)
    return len(set(taken) & set(recorded(run.folder)))


def _days_in(folder: Path, replication: int) -> int:
    """The days that an earlier run has to offer: none if its record is damaged."""
    try:
        return read_record(folder, replication).days
    except DamagedRecord:
        return 0


def _copy(source: Path, target: Path, replication: int) -> None:
    """The record comes last, as it vouches for the tables."""
    name = f"r{replication:05d}-d*.parquet"
    for path in (
        *source.glob(f"*/{name}"),
        *source.glob(f"{DIGEST}/*/{name}"),
        record_path(source, replication),
    ):
        copy = target / path.relative_to(source)
        copy.parent.mkdir(parents=True, exist_ok=True)
        copy.unlink(missing_ok=True)
        shutil.copyfile(path, copy)
