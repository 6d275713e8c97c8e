"""One replication of one scenario: the unit of work, wherever it runs."""

import gc
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from scenarios import InputError, Scenario
from sim.experiments.running.draws import with_drawn_parameters
from sim.experiments.running.progress import Record, read_record, record_path, write_record
from sim.model import FreightModel
from sim.results.digest import Digest
from sim.results.writer import write_day
from sim.roads.counts import add_passages

OnDay = Callable[[FreightModel], object]


@dataclass(frozen=True, eq=False)
class Run:
    """A scenario and the folder for its replications."""

    scenario: Scenario
    folder: Path
    agents: Sequence[type] = ()
    draw_parameters: bool = False


def replicate(run: Run, replication: int, lease: Path, on_day: OnDay | None = None) -> None:
    """Write the days that are not yet on disk. It can be stopped at any moment and called again.

    The model is deterministic, so finished days are played again to recover its state, and not rewritten.
    """
    kept, record = read_record(run.folder, replication), Record()
    if kept.days == run.scenario.settings.days:
        return
    digest = Digest(run.scenario)
    record.size_bytes = kept.size_bytes

    def tally(model: FreightModel) -> None:
        record.tally.add_day(model.today)
        add_passages(record.tally.sums, run.scenario, model.today)

    def tables(model: FreightModel) -> Iterator[tuple[str, pd.DataFrame]]:
        """The large ones come first, and are written while they are summed."""
        yield from model.today.items()
        tally(model)
        yield from digest.of_day(model.today, model._simulation.roads.sums).items()

    def keep(model: FreightModel) -> None:
        record.days, record.notes = record.days + 1, model.notes
        if not lease.exists():
            raise InterruptedError(f"{lease.parent} was removed, or taken over by another command")
        if record.days > kept.days:
            record.size_bytes += write_day(run.folder, replication, record.days, tables(model))
            write_record(run.folder, replication, record)
        else:
            tally(model)
        if record.days == kept.days and record.tally != kept.tally:
            raise InputError(
                f"replication {replication} of {run.scenario.name} did not repeat its first {kept.days} "
                "days, so it cannot be continued: the code or the kind of machine has changed, or a class "
                f"of yours draws its own random numbers; delete {record_path(run.folder, replication)} and "
                "add --resume to have it written afresh"
            )
        if on_day:
            on_day(model)

    scenario = with_drawn_parameters(run.scenario, replication) if run.draw_parameters else run.scenario
    play(scenario, replication, run.agents, keep)


def play(scenario: Scenario, replication: int, agents: Sequence[type], on_day: OnDay) -> None:
    """Step a model to its end, and free it before the next is built."""
    model = FreightModel(scenario, replication=replication, agents=agents)
    while model.running:
        model.step()
        on_day(model)
    del model
    gc.collect()  # a model and its agents refer to each other
