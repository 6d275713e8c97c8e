"""Do every unfinished replication of some runs: in this process, in local workers or on a cluster."""

import shutil
import tempfile
import weakref
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from scenarios.errors import Problems
from scenarios.parsing.paths import user_path
from sim.experiments.running import pools, reuse
from sim.experiments.running.manifest import restate_replications, writing
from sim.experiments.running.replication import OnDay, Run, replicate
from sim.experiments.running.run_folder import RunFolder
from sim.report import write_report

T = TypeVar("T")
OnProgress = Callable[[int, int], object]


@dataclass(frozen=True)
class Options:
    """How the work is done. None of it changes a result. `sim.run` describes each."""

    workers: int | None = 1
    scheduler: str | None = None
    resume: bool = False
    overwrite: bool = False
    on_progress: OnProgress | None = None
    on_day: OnDay | None = None
    reuse: Sequence[Path] = ()  # run folders

    def __post_init__(self) -> None:
        problems = Problems()
        if self.workers is not None and (not isinstance(self.workers, int) or self.workers < 1):
            problems.append(f"--workers {self.workers}: give a whole number, 1 or more")
        if self.scheduler is not None and not self.scheduler.strip():
            problems.append("--scheduler is empty; give the address that `dask scheduler` prints")
        if self.on_day and (self.workers not in (1, None) or self.scheduler):
            problems.append("on_day needs the model in this process; leave out workers and scheduler")
        problems.raise_if_any()


def in_folder(out: str | Path | None, work: Callable[[Path], T]) -> T:
    """Work in `out` and write its report, or else in a folder that lasts as long as what `work` returns."""
    if out is not None:
        results = work(user_path(out))
        write_report(out)
        return results
    folder = tempfile.mkdtemp(prefix="freightsim-")
    try:
        results = work(Path(folder))
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        raise
    weakref.finalize(results, shutil.rmtree, folder, ignore_errors=True)
    return results


def complete(
    out: Path, kind: str, inputs: dict[str, Any], runs: Sequence[Run], options: Options
) -> list[int]:
    """Fill the runs' folders, which are `out` or lie in it. Return how many replications each has reused."""
    with open_batch(out, kind, inputs, runs, options) as batch:
        batch.fill(runs[0].scenario.settings.replications)
    return batch.reused


@contextmanager
def open_batch(
    out: Path, kind: str, inputs: dict[str, Any], runs: Sequence[Run], options: Options
) -> Iterator["Batch"]:
    """Take the folder and start the workers. The runs' own replications are the most that may be filled."""
    replaced = out if options.overwrite and kind != "run" else None
    workers = options.workers or (1 if options.on_day or options.scheduler else pools.useful_workers(runs))
    count = sum(run.scenario.settings.replications for run in runs)
    # The pool comes first: one that cannot be had must not cost the results that --overwrite would replace.
    with (
        pools.open_pool(runs, min(workers, count), options.scheduler) as pool,
        reuse.sources(runs, options.reuse, replaced) as earlier,
        writing(out, kind, inputs, options.overwrite, options.resume) as lease,
    ):
        yield Batch(runs, options, pool, earlier, lease)


class Batch:
    """Runs that have their folder and their workers, and can be given more replications again and again.

    Attributes:
        reused: For each run, the replications that were copied from earlier runs.
        simulated: The replications that have been played here, in all runs together.
    """

    def __init__(
        self,
        runs: Sequence[Run],
        options: Options,
        pool: pools.Pool | None,
        earlier: dict[Run, list[Path]],
        lease: Path,
    ) -> None:
        self._runs = runs
        self._options = options
        self._pool = pool
        self._earlier = earlier
        self._lease = lease
        self.reused = [0] * len(runs)
        self.simulated = 0

    def fill(self, replications: int) -> None:
        """Finish so many replications of every run, and write the runs' summaries."""
        runs = self._runs
        options = self._options
        folders = [RunFolder(_with_replications(run, replications)) for run in runs]
        days = replications * sum(run.scenario.settings.days for run in runs)

        def refresh(changed: Sequence[RunFolder] = folders) -> None:
            for folder in changed:
                folder.refresh()
            if options.on_progress:
                options.on_progress(sum(folder.days for folder in folders), days)

        for k, folder in enumerate(folders):
            restate_replications(folder.run.scenario, folder.run.folder)
            self.reused[k] += reuse.take_over(folder.run, folder.unfinished(), self._earlier[runs[k]])
        # Replication 1 of every scenario comes first, so that work cut short is still in pairs.
        jobs = sorted((number, k) for k, folder in enumerate(folders) for number in folder.unfinished())
        self.simulated += len(jobs)
        refresh([folder for folder, count in zip(folders, self.reused, strict=True) if count])
        try:
            if self._pool:
                self._pool.work([(runs[k], number) for number, k in jobs], self._lease, refresh)
            else:
                for number, k in jobs:
                    replicate(runs[k], number, self._lease, partial(refresh, [folders[k]]), options.on_day)
        except BaseException:
            with suppress(OSError):  # the first failure is the one to report
                refresh(folders if self._lease.exists() else ())
            raise
        for folder in folders:
            folder.finish()
        refresh()


def _with_replications(run: Run, replications: int) -> Run:
    settings = run.scenario.settings.model_copy(update={"replications": replications})
    return replace(run, scenario=replace(run.scenario, settings=settings))
