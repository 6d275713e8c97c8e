"""Run a scenario to its end."""

import gc
import shutil
import tempfile
import weakref
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import scenarios
from sim.model import FreightModel
from sim.results.reader import Results
from sim.results.summary import Tally
from sim.results.writer import Writer


def run(
    scenario: scenarios.Scenario | str | Path,
    out: str | Path | None = None,
    *,
    overwrite: bool = False,
    agents: Sequence[type] = (),
    on_day: Callable[[FreightModel], object] | None = None,
) -> Results:
    """Simulate every replication of a scenario, writing each day as it ends.

    Args:
        scenario: From `scenarios.load`, or what it takes: a file or an example's name.
        out: The folder for the results. Without one they last as long as the returned object.
        overwrite: Allow a folder that is not empty, and replace an earlier run in it.
        agents: Subclasses of `Shipper`, `Carrier` or `Household` to use in their place.
        on_day: Called with the model after each day; a Mesa `DataCollector.collect` fits.
    """
    if not isinstance(scenario, scenarios.Scenario):
        scenario = scenarios.load(scenario)
    if out is None:
        folder = tempfile.mkdtemp(prefix="freightsim-")
        try:
            results = run(scenario, folder, agents=agents, on_day=on_day)
        except BaseException:
            shutil.rmtree(folder, ignore_errors=True)
            raise
        weakref.finalize(results, shutil.rmtree, folder, ignore_errors=True)
        return results

    writer = Writer(scenario, Path(out), overwrite)
    for replication, model in _days(scenario, agents):
        writer.add_day(replication, model.day, model.today)
        if on_day:
            on_day(model)
    return Results(out)


def summarise(scenario: scenarios.Scenario) -> dict[str, Any]:
    """The figures of `summary.json`, with nothing written."""
    tally = Tally(scenario.settings.calendar)
    for replication, model in _days(scenario, ()):
        tally.add(replication, model.today)
    return tally.figures()


def _days(scenario: scenarios.Scenario, agents: Sequence[type]) -> Iterator[tuple[int, FreightModel]]:
    for replication in range(1, scenario.settings.replications + 1):
        model = FreightModel(scenario, replication=replication, agents=agents)
        while model.running:
            with _collector_paused():
                model.step()
            yield replication, model


@contextmanager
def _collector_paused() -> Iterator[None]:
    """A day makes millions of small objects that live to its end; scanning them frees nothing."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
