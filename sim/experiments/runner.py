"""Run a scenario to its end."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

import scenarios
from sim.experiments.running.batch import OnProgress, Options, complete, in_folder
from sim.experiments.running.manifest import inputs_of
from sim.experiments.running.replication import OnDay, Run, add_batch, play, step
from sim.model import with_warmup
from sim.results.figures.summary import Tally
from sim.results.reader import Results
from sim.roads.counts import COUNTS, beside_counts, count_figures
from sim.routing.choice import prepare


def run(
    scenario: scenarios.Scenario | str | Path,
    out: str | Path | None = None,
    *,
    workers: int | None = 1,
    scheduler: str | None = None,
    resume: bool = False,
    overwrite: bool = False,
    agents: Sequence[type] = (),
    on_day: OnDay | None = None,
    on_progress: OnProgress | None = None,
) -> Results:
    """Simulate every replication of a scenario, writing each day as it ends.

    Args:
        scenario: From `scenarios.load`, or what it takes: a file or an example's name.
        out: The folder for the results. Without one they last as long as the returned object.
        workers: Local processes to share the replications among. With None, the machine's cores and
            memory decide.
        scheduler: The address of a Dask scheduler, whose workers are used instead.
        resume: Finish the run in `out`, which must have had the same inputs; or begin it, if there is none.
        overwrite: Allow a folder that is not empty, and replace an earlier run in it.
        agents: Subclasses of `Shipper`, `Carrier` or `Household` to use in their place.
        on_day: Called with the model after each day; a Mesa `DataCollector.collect` fits. Not with workers.
        on_progress: Called now and then with the days finished and the days in all.
    """
    options = Options(workers, scheduler, resume, overwrite, on_progress, on_day)
    loaded = scenario if isinstance(scenario, scenarios.Scenario) else scenarios.load(scenario)

    if workers in (1, None) and not scheduler:
        prepare(loaded.settings.routing.router, loaded.settings.routing.effort)
    loaded = with_warmup(loaded, agents)

    def work(folder: Path) -> Results:
        complete(folder, "run", inputs_of(loaded, agents), [Run(loaded, folder, agents)], options)
        return Results(folder)

    return in_folder(out, work)


def summarise(scenario: scenarios.Scenario) -> tuple[dict[str, Any], pd.DataFrame | None]:
    """The figures of `summary.json`, and the rows of `counts.csv` if any, with nothing written."""

    scenario = with_warmup(scenario)

    def tally_of(replication: int) -> Tally:
        tally = Tally()
        play(scenario, replication, (), partial(step, on_batch=partial(add_batch, tally, scenario)))
        return tally

    whole = Tally.joined([tally_of(k + 1) for k in range(scenario.settings.replications)])
    figures = whole.figures(scenario.settings.calendar)
    stations = beside_counts(scenario, whole.sums)
    return figures | ({} if stations is None else {COUNTS: count_figures(stations)}), stations
