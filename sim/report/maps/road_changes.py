"""What one policy changes on the roads: stretch by stretch, by whole road, and on those that it names."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from scenarios.region.zones.codes import match_codes
from sim.report.maps.measures import (
    Mapped,
    are_clear,
    change_cells,
    change_columns,
    change_text,
    class_names,
    possible,
)
from sim.report.maps.roads import (
    LISTED_ROADS,
    MOST_ROAD_TEXTS,
    UNUSED_COLOUR,
    UNUSED_WIDTH,
    RoadMap,
    Style,
    class_limits,
)
from sim.report.page import Table, View
from sim.report.words import capital, is_number, signed
from sim.results.changes import change_between
from sim.results.figures.intervals import Intervals

LEAST_CHANGE = 0.02  # of the largest, below which a change is not drawn
_FALLS = (("#85B9DA", 1.4), ("#4393C3", 2.6), ("#2166AC", 4.2))
_RISES = (("#F09A76", 1.4), ("#D6604D", 2.6), ("#B2182B", 4.2))
_NO_CHANGE = "no clear change"
_ABSENT = Style("#FFFFFF", 0.0, "")  # a road that only another policy builds
_TREATED = {"road_toll": "tolled", "road_closure": "closed"}
_MOST_SUBJECTS = 3


class RoadChanges:
    """One run's roads against those of the base, which is the first run of `roads`.

    Attributes:
        subjects: The roads that the run's `policies` name, each with whether each stretch belongs to it.
    """

    def __init__(
        self,
        roads: RoadMap,
        *,
        base: Path,
        folder: Path,
        policies: Mapping[str, Mapping[str, Any]],
        intervals: Intervals,
    ) -> None:
        self._roads = roads
        self._intervals = intervals
        self._before = roads.first_amounts
        self._after = roads.amounts(folder)
        self._is_present = roads.within([base, folder])
        named = [pair for name, policy in policies.items() for pair in self._named_by(name, policy)]
        self.subjects = dict(named[:_MOST_SUBJECTS])

    def _named_by(self, name: str, policy: Mapping[str, Any]) -> Iterator[tuple[str, np.ndarray]]:
        """Each road that a policy names, or else its links as one, with the stretches."""
        links = self._roads.links
        stretches = self._roads.stretches
        if policy.get("kind") == "new_road":
            yield "the new road", (stretches.link_id == name).to_numpy()
        if policy.get("kind") not in _TREATED:
            return
        chosen = np.ones(len(links), bool)
        for key, column in (("links", "link_id"), ("names", "name"), ("facility_types", "facility_type")):
            if names := policy.get(key):
                chosen &= _fitting(links[column], names)
        is_chosen = stretches.index.isin(links.stretch[chosen])
        roads = stretches.road[is_chosen].unique()
        if policy.get("names") and not policy.get("links") and len(roads) <= _MOST_SUBJECTS:
            yield from ((road, (stretches.road == road).to_numpy()) for road in roads)
        elif is_chosen.any() and not policy.get("zones") and not policy.get("area"):
            treated = _TREATED[policy["kind"]]
            is_one_road = len(roads) == 1 and (stretches.name[is_chosen] != "").all()
            yield f"the {treated} part of {roads[0]}" if is_one_road else f"the {treated} roads", is_chosen

    def of_roads(self, measure: Mapped) -> pd.DataFrame:
        """Return the change in each whole road's total."""
        before, after = (
            self._roads.by_road(amounts[measure.total] * measure.scale)
            for amounts in (self._before, self._after)
        )
        return possible(change_between(before, after, self._intervals))

    def of_subjects(self, measure: Mapped) -> pd.DataFrame:
        """Return the change in the total of each of `subjects`."""

        def totals(amounts: pd.DataFrame) -> pd.DataFrame:
            sums = {name: amounts[measure.total][chosen].sum() for name, chosen in self.subjects.items()}
            return pd.DataFrame(sums, dtype=float).T * measure.scale

        return possible(change_between(totals(self._before), totals(self._after), self._intervals))

    def largest(self, measure: Mapped) -> pd.DataFrame:
        """Return the clear changes of whole roads, the largest first."""
        changes = self.of_roads(measure)
        return _by_size(changes[are_clear(changes)])

    def view(self, measure: Mapped, days: int, most_texts: int) -> View:
        """Map the change on each stretch, and list that of whole roads."""
        km = self._roads.stretches.km
        before, after = (measure.a_day_on(amounts, km, days) for amounts in (self._before, self._after))
        changes = possible(change_between(before, after, self._intervals))
        size = changes.difference.abs()
        is_drawn = are_clear(changes) & (size > LEAST_CHANGE * size.max())

        # Classes run from the largest fall, through no change, to the largest rise.
        cuts = class_limits(size[is_drawn], (0.15, 0.5))
        steps = class_names(cuts)
        names = [*(f"down {step}" for step in reversed(steps)), _NO_CHANGE, *(f"up {step}" for step in steps)]
        looks = [*reversed(_FALLS[-len(steps) :]), (UNUSED_COLOUR, UNUSED_WIDTH), *_RISES[-len(steps) :]]
        styles = [
            Style(*look, name if name == _NO_CHANGE else measure.here(name))
            for look, name in zip(looks, names, strict=True)
        ]
        step = np.sign(changes.difference) * (np.searchsorted(cuts, size, side="right") + 1)
        classes = len(steps) + np.where(is_drawn, step, 0).astype(int)

        told = pd.concat([_by_size(changes[is_drawn]), _by_size(changes[~is_drawn & (size > 0)])])
        whole = _by_size(self.of_roads(measure))
        subjects = self.of_subjects(measure)
        spec = self._roads.spec(
            np.where(self._is_present, classes, len(styles)),
            [*styles, _ABSENT],
            texts={
                row.Index: change_text(row, measure.here(signed(row.difference)))
                for row in told.head(most_texts).itertuples()
            },
            road_texts={
                row.Index: f"Whole road: {change_text(row, f'{signed(row.difference)} {measure.unit}')}"
                for row in whole.head(MOST_ROAD_TEXTS).itertuples()
            },
            labelled=[road for road in whole.index if road not in self.subjects],
            subjects={_with_change(row): self.subjects[row.Index] for row in subjects.itertuples()},
        )
        others = whole[are_clear(whole) & ~whole.index.isin(subjects.index)]
        listed = pd.concat([subjects, others]).head(LISTED_ROADS)
        first = "Those that the policy names come first, then the" if self.subjects else "These are the"
        return View(
            spec,
            legend=[(names[k], styles[k].colour) for k in np.unique(classes[self._is_present])],
            table=Table(
                change_columns("Whole road", measure.unit),
                [change_cells(capital(row.Index), row) for row in listed.itertuples()],
                caption=f"{measure.total_name} over the run. {first} largest clear changes.",
            ),
            name=measure.name,
            legend_title=f"Change in {measure.in_sentence}, {measure.stretch_unit}",
            title=f"Change in {measure.in_sentence}, road by road",
        )


def _fitting(values: pd.Series, names: list[Any]) -> np.ndarray:
    """Whether each value is one of the names, matched as the simulation matched them."""
    known = values.astype(str).unique().tolist()
    places = match_codes([str(name) for name in names], known)
    return np.asarray(values.astype(str).isin([known[place] for place in places if place >= 0]))


def _by_size(changes: pd.DataFrame) -> pd.DataFrame:
    return changes.sort_values("difference", key=abs, ascending=False, kind="stable")


def _with_change(subject: Any) -> str:
    """A label for the map, which gives the change only if that is clear."""
    name = capital(subject.Index)
    if not is_number(subject.percent) or subject.ci_low <= 0 <= subject.ci_high:
        return name
    return f"{name} {signed(subject.percent, 2)}%"
