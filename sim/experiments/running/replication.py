"""One replication of one scenario: the unit of work, wherever it runs."""

import gc
import weakref
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from scenarios import InputError, Scenario
from sim.experiments.running.draws import with_drawn_parameters
from sim.experiments.running.progress import Record, read_record, record_path, write_record
from sim.memory import collector_paused
from sim.model import FreightModel
from sim.results.digest import Digest
from sim.results.figures.summary import Tally
from sim.results.tables import Frames
from sim.results.writer import DayFiles
from sim.roads.counts import add_passages

_NEWEST = 0  # of the generations in which the collector keeps objects

OnDay = Callable[[FreightModel], object]


@dataclass(frozen=True, eq=False)
class Run:
    """A scenario and the folder for its replications."""

    scenario: Scenario
    folder: Path
    agents: Sequence[type] = ()
    draw_parameters: bool = False


def replicate(
    run: Run,
    replication: int,
    lease: Path,
    after_day: Callable[[], None] = lambda: None,
    on_day: OnDay | None = None,
) -> None:
    """Write the days that are not yet on disk. It can be stopped at any moment and called again.

    The model is deterministic, so finished days are played again to recover its state, and not rewritten.
    """
    kept = read_record(run.folder, replication)
    record = Record()
    if kept.days == run.scenario.settings.days:
        return
    digest = Digest(run.scenario)
    record.size_bytes = kept.size_bytes

    def check_lease() -> None:
        if not lease.exists():
            raise InterruptedError(f"{lease.parent} was removed, or taken over by another command")

    def write(files: DayFiles, batch: Frames) -> None:
        """The large tables are written while they are summed."""
        check_lease()
        files.wait()
        files.add(batch)
        add_batch(record.tally, run.scenario, batch)
        files.add(digest.of_batch(batch, replication))

    def day(model: FreightModel) -> None:
        record.days += 1
        record.notes = model.notes
        if record.days > kept.days:
            with DayFiles(run.folder, replication, record.days) as files:
                step(model, partial(write, files), on_day is not None)
                files.add(digest.of_roads(model._simulation.roads.sums, replication))
                record.size_bytes += files.finish()
                check_lease()
            write_record(run.folder, replication, record)
        else:
            step(model, partial(add_batch, record.tally, run.scenario), on_day is not None)
            check_lease()
        if record.days == kept.days and record.tally != kept.tally:
            raise InputError(
                f"replication {replication} of {run.scenario.name} did not repeat its first {kept.days} "
                "days, so it cannot be continued: the code or the kind of machine has changed, or a class "
                f"of yours draws its own random numbers; delete {record_path(run.folder, replication)} and "
                "add --resume to have it written afresh"
            )
        after_day()
        if on_day:
            on_day(model)

    scenario = with_drawn_parameters(run.scenario, replication) if run.draw_parameters else run.scenario
    play(scenario, replication, run.agents, day)


def add_batch(tally: Tally, scenario: Scenario, batch: Frames) -> None:
    tally.add(batch)
    add_passages(tally.sums, scenario, batch)


def step(model: FreightModel, on_batch: Callable[[Frames], object], is_watched: bool = False) -> None:
    """A day whose rows are handed on as they come. They stay in `today` only if a user's code may look."""
    model._on_batch = on_batch
    model._is_watched = is_watched
    model.step()


def play(scenario: Scenario, replication: int, agents: Sequence[type], day: OnDay) -> None:
    """Have `day` step a model to its end, and free it before the next is built.

    A model and its agents refer to each other, so only Python's collector frees them. It is made to look at
    each day's new objects once, and at all of the model's at the end. Left alone, it looks many times.
    """
    with collector_paused():
        model = FreightModel(scenario, replication=replication, agents=agents)
        while model.running:
            gc.collect(_NEWEST)
            day(model)
        remains = weakref.ref(model)
        del model
        gc.collect(_NEWEST + 1)
        if remains() is not None:  # someone's own collection has moved it among the oldest objects
            gc.collect()
