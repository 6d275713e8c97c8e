"""Fit a scenario's demand model in the order in which its parts depend on each other."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from agents.synthesis.trade.pairs import ZonePairs
from calibration import Fit
from calibration.fitting.estimate import Split
from calibration.fitting.fit import fit_spec
from calibration.fitting.gravity import GravityFit
from calibration.surveys.preparing import prepare
from calibration.surveys.region import SurveyRegion
from scenarios import Scenario, load
from scenarios.demand.control_totals import economy_tonnes
from scenarios.errors import InputError, Problems, suggest
from scenarios.examples import find_scenario
from scenarios.parsing.documents import locate
from scenarios.parsing.paths import user_path
from scenarios.region.flows import read_flows
from scenarios.specs.national import NationalSpec, read_national_spec
from scenarios.specs.structure import columns_in
from scenarios.specs.survey import check_spec, find_spec
from sim.fitting.national_result import FITS, WRITTEN, NationalFit
from sim.folders import claim


def fit(
    spec: Path | str | Mapping[str, Any],
    *,
    data: Path | str | None = None,
    survey: pd.DataFrame | None = None,
    holdout: float | None = None,
    folds: int | None = None,
    seed: int = 0,
) -> Fit:
    """`calibration.fit`, also for a spec that reads the offers or the logsum of a scenario's modes."""
    return fit_spec(spec, data, survey, Split(holdout, folds, seed), ZonePairs)


def fit_national(
    spec: str | Path,
    out: str | Path | None = None,
    *,
    data: str | Path | None = None,
    holdout: float | None = None,
    folds: int | None = None,
    seed: int = 0,
    overwrite: bool = False,
    on_fit: Callable[[str, Fit], object] | None = None,
) -> NationalFit:
    """Fit the mode trees, then each commodity's control total, generation, attraction and distribution.

    Args:
        spec: A TOML file with `model = "national"`, or the name of a bundled one.
        out: A folder for the kernels, each fit's figures, and a scenario that uses the kernels.
        data: A folder to search for files that do not lie beside the spec or the scenario.
        holdout, folds, seed: Hold pairs of zones out of trees and gravity kernels, as in `calibration.fit`.
        overwrite: Allow a folder that is not empty.
        on_fit: Called with each kernel's name and fit as it is done.
    """
    path = find_spec(spec)
    split = Split(holdout, folds, seed)
    checked = read_national_spec(path)
    problems = Problems()
    with problems.catching(path.name):
        scenario_path = find_scenario(checked.scenario, path.parent)
        study = _Study(checked, load(scenario_path, data=data), path.parent, data, split)
    problems.raise_if_any()
    if out is not None:
        claim(user_path(out), overwrite, WRITTEN)

    result = NationalFit(checked.description, scenario_path, {}, study.control_totals(), split)
    with problems.catching(path.name):
        for name, fitted in study.fits():
            result.fits[name] = fitted
            if out is not None:
                fitted.write(user_path(out) / FITS / name)
            if on_fit:
                on_fit(name, fitted)
    problems.raise_if_any()
    if out is not None:
        result.write(user_path(out))
    return result


class _Study:
    """Reads and checks everything first, so that bad input is refused before the slow fits begin."""

    def __init__(
        self, spec: NationalSpec, scenario: Scenario, folder: Path, data: str | Path | None, split: Split
    ) -> None:
        self._spec = spec
        self._scenario = scenario
        self._data = data
        self._split = split
        self._file = locate(spec.flows.file, folder, None if data is None else user_path(data))
        self._trees: dict[str, Path] = {}
        self._observed: dict[str, np.ndarray] = {}
        problems = Problems()
        used = {c.tree for c in scenario.settings.commodities.values()} - {""}
        for name, tree in spec.trees.items():
            with problems.catching(f"trees.{name}"):
                self._trees[name] = folder / tree if (folder / tree).is_file() else find_spec(tree)
                if name not in used:
                    raise InputError(
                        f"no commodity of the scenario has this mode tree: {suggest(name, used)}"
                    )
        for name, commodity in spec.commodities.items():
            with problems.catching(f"commodities.{name}"):
                SurveyRegion.of(scenario, None).check_commodity(
                    name, spec.gravity_of(name).impedance == "logsum"
                )
                flows = read_flows(self._file, spec.flows_of(name), scenario.zones, scenario.skims)
                self._observed[name] = flows.tonnes
                for formula in (*commodity.generation.values(), *commodity.attraction.values()):
                    scenario.zones.columns.numbers(formula)
        problems.raise_if_any()

    def control_totals(self) -> dict[str, dict[str, float]]:
        """For each commodity, the key that makes its total the observed one."""
        settings = self._scenario.settings
        totals = {}
        for name, observed in self._observed.items():
            commodity = settings.commodities[name]
            tonnes = float(np.nansum(observed))
            made = sum(economy_tonnes(settings, commodity, self._scenario.zones))
            by_economy = made and commodity.tonnes_per_day is None
            totals[name] = {"transport_ratio": tonnes / made} if by_economy else {"tonnes_per_day": tonnes}
        return totals

    def fits(self) -> Iterator[tuple[str, Fit]]:
        """Stops after a tree that fails, since the gravity kernels rest on its logsum."""
        scenario = self._scenario
        for name, tree in self._trees.items():
            fitted = fit_spec(
                tree, self._data, None, self._split, region=SurveyRegion.of(scenario, ZonePairs)
            )
            yield name, fitted
            if fitted.kernel is None:
                return
            scenario = replace(scenario, kernels=scenario.kernels | {name: fitted.kernel})
        region = SurveyRegion.of(scenario, ZonePairs)
        for name, commodity in self._spec.commodities.items():
            for end, axis in (("generation", 1), ("attraction", 0)):
                if getattr(commodity, end):
                    yield f"{name}_{end}", self._regression(name, end, np.nansum(self._observed[name], axis))
            form = self._spec.gravity_of(name)
            flows, notes = region.flow_data(self._file, self._spec.flows_of(name), form.impedance, name)
            yield f"{name}_distribution", GravityFit(form, flows, self._split, notes, f"Flows of {name}")

    def _regression(self, name: str, end: str, tonnes: np.ndarray) -> Fit:
        terms = getattr(self._spec.commodities[name], end)
        zones = self._scenario.zones
        columns = {column: zones.columns[column] for column in sorted(columns_in(terms.values()))}
        spec = {
            "model": "box_cox",
            "description": f"The {end} of {name} in each zone, in tonnes a weekday",
            "outcome": f"{end}_t",
            "terms": terms,
        } | self._spec.regression.model_dump()
        try:
            checked, rows, notes = prepare(
                check_spec(spec, "spec"), [], pd.DataFrame(columns | {f"{end}_t": tonnes})
            )
            return Fit(checked, rows, Split(), notes, self._file.name)
        except InputError as error:
            place = f"commodities.{name}.{end}"
            raise InputError(
                *(f"{place}: {text.removeprefix('spec: ')}" for text in error.problems)
            ) from None
