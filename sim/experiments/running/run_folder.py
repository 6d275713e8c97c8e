"""A run's folder as the commanding process sees it. Workers write tables and records; this sums them up."""

import errno
from collections import Counter

from sim.experiments.running.manifest import (
    clear,
    disown_if_mixed,
    inputs_of,
    made_by,
    remove_scraps,
    write_manifest,
)
from sim.experiments.running.progress import (
    PROGRESS,
    Record,
    damaged,
    file_counts,
    finished_record,
    forget_damaged,
    read_record,
    recorded,
)
from sim.experiments.running.replication import Run
from sim.folders import patiently
from sim.results.figures.areas import area_summary
from sim.results.figures.charging import charging_summary
from sim.results.figures.damage import with_damage
from sim.results.figures.summary import Tally
from sim.results.region import write_region
from sim.results.resolved import write_resolved
from sim.results.roads import write_counts, write_roads
from sim.results.writer import write_summary
from sim.trust.observed import beside_observed
from sim.trust.run import UNSETTLED, as_json, run_doubts

_MOST_NOTES = 20


class RunFolder:
    """Sets the folder up, or takes up what it holds.

    Attributes:
        days: Days finished, in all replications together.
    """

    def __init__(self, run: Run) -> None:
        self.run = run
        self.days = 0
        # The first replications, once finished, are kept as one sum. Adding in their order, not as they
        # finish, makes the summary the same to the last digit on any number of workers.
        self._settled = Tally(replications=0)
        self._settled_notes = Counter[str]()
        forget_damaged(run.folder)
        if recorded(run.folder):
            remove_scraps(run.folder)
            disown_if_mixed(run.folder, run.draw_parameters)
        else:
            self._set_up()
        self.refresh()

    def unfinished(self) -> list[int]:
        settings = self.run.scenario.settings
        later = range(self._settled.replications + 1, settings.replications + 1)
        return [number for number in later if read_record(self.run.folder, number).days < settings.days]

    def refresh(self) -> None:
        """Bring `summary.json` up to date with the records."""
        run = self.run
        settings = self.run.scenario.settings
        if self._settled.replications == settings.replications:
            return
        under_way = []
        for replication in recorded(run.folder):
            if replication <= self._settled.replications:
                continue
            record = read_record(run.folder, replication)
            if record.days == settings.days and replication == self._settled.replications + 1:
                self._settle(record)
            elif record.days:
                under_way.append(record)
        self._sum_up(under_way)

    def finish(self) -> None:
        """Write the final summary, once every replication has ended. Raises if a record says otherwise."""
        settings = self.run.scenario.settings
        for replication in range(self._settled.replications + 1, settings.replications + 1):
            self._settle(finished_record(self.run.folder, replication, settings.days))
        self._sum_up([])

    def _settle(self, record: Record) -> None:
        self._settled = Tally.joined([self._settled, record.tally])
        self._settled_notes.update(list(dict.fromkeys(record.notes)))

    def _sum_up(self, under_way: list[Record]) -> None:
        """Write the summary of the settled replications and of those under way, if they have more days."""
        settings = self.run.scenario.settings
        days = self._settled.replications * settings.days + sum(record.days for record in under_way)
        if days > self.days:
            tally = Tally.joined([self._settled, *(record.tally for record in under_way)])
            notes = self._settled_notes + Counter(n for r in under_way for n in dict.fromkeys(r.notes))
            self._write_summary(tally, notes, days)
            self.days = days

    def _write_summary(self, tally: Tally, notes: Counter[str], days: int) -> None:
        scenario = self.run.scenario
        folder = self.run.folder
        figures = with_damage(tally.figures(scenario.settings.calendar), scenario.settings.damage_per_kg)
        doubts = scenario.doubts
        if self._settled.replications == scenario.settings.replications:
            patiently(self._check_files)
            figures["files"] = file_counts(folder)
            figures |= write_counts(scenario, folder, tally)
            figures |= area_summary(scenario, folder)
            figures |= charging_summary(scenario, folder)
            usual = [note for note, count in notes.items() if 2 * count >= tally.replications]
            doubts = run_doubts(scenario, folder, figures, usual)
            # A short warm-up shows in most replications. In a few, costs move as far by chance.
            notes = Counter({note: notes[note] for note in notes if note in usual or UNSETTLED not in note})
        figures |= {"observed": beside_observed(scenario, figures), "doubts": as_json(doubts)}
        more = [doubt.text for doubt in doubts if doubt.text not in (*scenario.notes, *notes)]
        write_summary(scenario, folder, figures, days, _worded(notes, tally.replications) + more)

    def _check_files(self) -> None:
        """Raise unless the tables hold all that the records say. A network drive may be slow to show it."""
        if numbers := damaged(self.run.folder):
            raise OSError(
                errno.EAGAIN, f"files of replication {numbers[0]} are missing from {self.run.folder}"
            )

    def _set_up(self) -> None:
        run = self.run
        run.folder.mkdir(parents=True, exist_ok=True)
        write_manifest(
            run.folder, "run", inputs_of(run.scenario, run.agents), made_by=made_by(run.draw_parameters)
        )
        clear(run.folder, "run")
        write_resolved(run.scenario, run.folder)
        write_region(run.scenario, run.folder)
        write_roads(run.scenario, run.folder)
        (run.folder / PROGRESS).mkdir()


def _worded(notes: Counter[str], replications: int) -> list[str]:
    """Each of the model's notes once, with how many replications raised it."""
    lines = [
        note if count == replications else f"In {count} of {replications} replications: {note}"
        for note, count in notes.most_common(_MOST_NOTES)
    ]
    more = len(notes) - len(lines)
    return lines + [f"{more} more notes are in the files of {PROGRESS}/"] * (more > 0)
