"""Load a scenario with every file it names, and check all of it before anything runs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from scenarios.checks import contents as checks
from scenarios.checks import demand as demand_checks
from scenarios.checks import money as money_checks
from scenarios.checks.areas import with_areas, with_policies_placed, with_sets_of_roads
from scenarios.checks.demand.external import (
    external_cautions,
    external_tonnes,
    gates_of,
)
from scenarios.checks.demand.firms import full_bays, lost_firms
from scenarios.checks.demand.parcels import cut_off_households
from scenarios.checks.doubts import Doubt, input_doubts, own_vehicles, without_stale_sources
from scenarios.checks.factors import factor_doubts
from scenarios.checks.inherited import half_inherited
from scenarios.checks.kernels import try_kernels
from scenarios.checks.plausible import implausible
from scenarios.checks.policies import check_rules
from scenarios.checks.roads import counts_of, weight_cautions, with_new_roads
from scenarios.checks.roads.tolls import with_tolls_converted
from scenarios.demand.files import DemandFiles, read_demand_files
from scenarios.demand.given_trucks import Gate
from scenarios.demand.industry_freight import IndustryFreight, freight_from_industries
from scenarios.demand.kernels_in_use import with_kernels_in_use
from scenarios.demand.kinds import with_kinds
from scenarios.demand.register import FirmList, with_register
from scenarios.demand.sites import site_gates
from scenarios.errors import InputError, Problems
from scenarios.examples import find_scenario
from scenarios.loading.files import locate_files, sha256_of
from scenarios.loading.kernels import in_one_currency, read_kernels
from scenarios.loading.parameters import idle_goods, list_parameters
from scenarios.loading.region import read_region
from scenarios.parsing.paths import user_path
from scenarios.region.counts import Counts
from scenarios.region.roads.network import Network
from scenarios.region.skims.reading import Skims
from scenarios.region.zones.reading import Zones
from scenarios.settings import Settings
from scenarios.settings.layers import Layers
from scenarios.settings.observed import Observation, read_observed
from scenarios.specs.kernel_file import KernelFile


@dataclass(frozen=True, repr=False, eq=False)
class Scenario:
    """A checked scenario, ready to run. Make one with `scenarios.load`.

    Attributes:
        name: From the file.
        settings: Every key of the scenario file, defaults filled in, as attributes.
        parameters: A DataFrame of each parameter's value and source: published, fitted or assumed.
        notes: What was noticed in the input and is worth telling the user.
    """

    settings: Settings
    zones: Zones
    skims: Skims
    kernels: dict[str, KernelFile]
    files: dict[str, Path]  # by the dotted key that names each
    sha256: dict[str, str]
    parameters: pd.DataFrame
    notes: list[str]
    # Observed tonnes a weekday by pair of zones, by dotted key. A suppressed figure is NaN.
    flows: dict[str, np.ndarray]
    from_sets: frozenset[str]  # those of `settings.services` that `service_sets` made
    observed: Sequence[Observation] = ()
    doubts: Sequence[Doubt] = ()  # their texts are among the notes too
    own_vehicles: Sequence[str] = ()
    roads: Network | None = None
    counts: Counts | None = None
    gates: Sequence[Gate] = ()  # the boundaries and sites whose trucks a day are given
    from_industries: frozenset[str] = frozenset()  # those of `settings.commodities` that are generated
    register: FirmList | None = None

    @property
    def name(self) -> str:
        return self.settings.name

    @property
    def has_errands(self) -> bool:
        """Whether firms run errands too. By default they do where all the freight is generated as well."""
        errands = self.settings.service_calls.errands
        commodities = self.settings.commodities
        return (
            bool(commodities) and self.from_industries >= set(commodities) if errands == "auto" else errands
        )

    @property
    def shores(self) -> np.ndarray:
        """By zone, a number that it shares with all those that can be reached from it without a ferry."""
        return np.zeros(len(self.zones), np.int64) if self.roads is None else self.roads.shores()

    def __repr__(self) -> str:
        return f"<Scenario {self.name}: {len(self.zones)} zones, {self.settings.days} days>"


def load(
    scenario: str | Path, *, data: str | Path | None = None, overrides: Mapping[str, Any] | None = None
) -> Scenario:
    """Read and check a scenario.

    Args:
        scenario: A TOML file, or the name of a bundled example.
        data: A folder to search for files that do not lie beside the scenario.
        overrides: Values by dotted key, such as `{"prices.fuel.diesel": 90}`.

    Raises:
        InputError: With every problem found.
    """
    path = find_scenario(str(scenario))
    layers = Layers(path, overrides or {})
    problems = Problems()
    settings = stated = _validate(layers, path, problems)
    for key, text in checks.references(settings):
        problems.append(f"{layers.origin(key).label}: {key}: {text}")
    files = locate_files(settings, layers, None if data is None else user_path(data), problems)
    kernels = read_kernels(settings, files, layers, problems)
    money_notes = list(money_checks.cautions(settings, layers, kernels, files))
    kernels = in_one_currency(kernels, settings, layers, problems)
    zones, skims, roads = read_region(settings, files, problems)
    if settings.roads is not None and roads is None and skims is not None:
        settings = stated = settings.model_copy(update={"roads": None})
        skims.notes.extend(
            ["the example's roads are not used, as this is another region"] * ("roads.file" in files)
        )
        files = {key: file for key, file in files.items() if not key.startswith("roads.")}
    if roads is not None:
        roads, settings = with_tolls_converted(roads, settings, layers, money_notes)
    settings = stated = settings if zones is None else _with_population(settings, zones)
    register = None
    if zones is not None and settings.firms is not None:
        with problems.catching(f"{layers.origin('firms').label}: firms"):
            stated, zones, register = with_register(stated, zones, files)
        settings = stated
    if settings.firms is not None and register is None:
        problems.raise_if_any()  # without its firms, the rest of the scenario would seem to be wrong
    demand = DemandFiles()
    freight = None
    if zones is not None and skims is not None:
        zones = with_areas(zones, skims, stated, files, layers, problems)
        stated = with_policies_placed(stated, zones, layers, problems)
        demand = read_demand_files(stated, files, zones, skims, layers, problems)
        freight = _industry_freight(stated, zones, skims, problems)
        zones = freight.zones
        settings = stated.model_copy(update={"services": stated.services | demand.services})
    generated = freight.commodities if freight else {}
    settings = settings.model_copy(update={"commodities": stated.commodities | generated})
    with_all_goods = stated.model_copy(update={"commodities": settings.commodities})
    observed: list[Observation] = []
    if settings.observed and "observed.file" in files:
        with problems.catching():
            observed = read_observed(files["observed.file"], settings.observed, settings.days, demand.notes)
    faulty_terms, doubtful_terms = try_kernels(with_all_goods, kernels, zones, skims)
    for key, text in chain(
        faulty_terms,
        checks.contents(with_all_goods, kernels, zones, skims),
        demand_checks.places(settings, zones, skims),
        check_rules(settings, zones),
        external_tonnes(settings, zones, skims),
    ):
        problems.append(f"{layers.origin(key).label}: {key}: {text}")
    if roads is not None and zones is not None and skims is not None:
        roads = with_new_roads(roads, settings, zones, skims, layers, problems)
    if zones is not None:
        zones = with_sets_of_roads(zones, roads, settings, layers, problems)
    counts = counts_of(settings, files, roads, layers, problems)
    problems.raise_if_any()
    assert zones is not None and skims is not None
    sites, site_notes = site_gates(settings, zones, skims, layers, problems)
    problems.raise_if_any()
    with problems.catching("external"):
        gates, counts, gate_notes = gates_of(settings, zones, skims, roads, counts)
    problems.raise_if_any()

    notes = [*zones.notes, *zones.columns.doubts, *skims.notes, *dict.fromkeys(demand.notes)]
    notes += freight.notes if freight else []
    notes += external_cautions(settings, zones, demand.flows, gates)
    notes += gate_notes + site_notes
    notes += weight_cautions(roads, settings, zones, skims)
    notes += register.notes if register else []
    notes += money_notes
    notes += doubtful_terms
    notes += counts.notes if counts else []
    hashes = {key: sha256_of(file) for key, file in files.items()}
    notes += layers.notes
    doubts = [
        *implausible(stated, demand, zones, skims),
        *lost_firms(register),
        *full_bays(sites),
        *half_inherited(stated, layers),
        *factor_doubts(stated),
        *cut_off_households(settings, zones, skims),
        *input_doubts(settings, kernels, layers),
    ]
    notes += [doubt.text for doubt in doubts]
    parameters = without_stale_sources(
        list_parameters(stated, kernels, layers, idle_goods(settings, generated)), doubts
    )
    return Scenario(
        settings,
        zones,
        skims,
        kernels,
        files,
        hashes,
        parameters,
        notes,
        demand.flows,
        frozenset(demand.services),
        observed=observed,
        doubts=doubts,
        own_vehicles=own_vehicles(settings, layers),
        roads=roads,
        counts=counts,
        gates=[*gates, *sites],
        from_industries=frozenset(generated),
        register=register,
    )


def _validate(layers: Layers, path: Path, problems: Problems) -> Settings:
    name = path.resolve().parent.name if path.stem == "scenario" else path.stem
    if (settings := layers.validated(name, problems)) is None:
        raise InputError(*problems)
    settings = with_kinds(settings, layers)
    settings = with_kernels_in_use(settings, layers)
    return settings.model_copy(update={"former_prices": layers.former_prices() | settings.former_prices})


def _industry_freight(settings: Settings, zones: Zones, skims: Skims, problems: Problems) -> IndustryFreight:
    """A sector's formula that does not evaluate is reported with the other formulas."""
    try:
        return freight_from_industries(settings, zones, skims)
    except InputError:
        problems.mute("there are no commodities")
        return IndustryFreight(zones)


def _with_population(settings: Settings, zones: Zones) -> Settings:
    """Without a column `population`, stores follow the population as stated, and no households mean none."""
    rules = settings.households
    if "population" in zones:
        return settings
    people = 0 if rules.population == "population" and rules.households == 0 else rules.population
    stores = people if rules.stores == "population" else rules.stores
    rules = rules.model_copy(update={"population": people, "stores": stores})
    return settings.model_copy(update={"households": rules})
