"""The files of the demand model: observed flows, captive modes' tonnes and sets of services."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from scenarios.demand.service_sets import expand
from scenarios.errors import InputError, Problems
from scenarios.region.flows import FlowsSpec, read_flows
from scenarios.region.skims.reading import Skims
from scenarios.region.zones.reading import Zones
from scenarios.settings import Settings
from scenarios.settings.demand import Service
from scenarios.settings.layers import Layers


@dataclass
class DemandFiles:
    flows: dict[str, np.ndarray] = field(default_factory=dict)
    services: dict[str, Service] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def named_files(settings: Settings) -> dict[str, str | None]:
    """File names by dotted key."""
    tables = {f"commodities.{name}.flows": c.flows for name, c in settings.commodities.items() if c.flows}
    names: dict[str, str | None] = {f"{key}.file": spec.file for key, spec in tables.items()}
    for table in ("zone_tables", "captive_modes", "service_sets"):
        names |= {f"{table}.{name}.file": spec.file for name, spec in getattr(settings, table).items()}
    return names


def read_demand_files(
    settings: Settings, files: dict[str, Path], zones: Zones, skims: Skims, layers: Layers, problems: Problems
) -> DemandFiles:
    """Files that were not found are passed over, as they have been reported already."""
    read = DemandFiles()
    for key, (file_key, spec) in _flow_tables(settings).items():
        with problems.catching(f"{layers.origin(file_key).label}: {key}"):
            if file_key in files:
                flows = read_flows(files[file_key], spec, zones, skims)
                if not np.nansum(flows.tonnes):
                    raise InputError(
                        f"{files[file_key]}: has no tonnes between these zones; check its columns"
                    )
                read.flows[key] = flows.tonnes
                read.notes += flows.notes
    for name, services in settings.service_sets.items():
        key = f"service_sets.{name}"
        with problems.catching(f"{layers.origin(key).label}: {key}"):
            if services.file is None or f"{key}.file" in files:
                read.services |= expand(name, services, files.get(f"{key}.file"), zones, skims, read.notes)
    read.services = {name: made for name, made in read.services.items() if name not in settings.services}
    return read


def _flow_tables(settings: Settings) -> dict[str, tuple[str, FlowsSpec]]:
    """Each matrix's key in `Scenario.flows`, with the key of its file and how to read it."""
    tables = {}
    for name, commodity in settings.commodities.items():
        if commodity.flows:
            tables[f"commodities.{name}.flows"] = f"commodities.{name}.flows.file", commodity.flows
    for name, mode in settings.captive_modes.items():
        key = f"captive_modes.{name}"
        tables[f"{key}.tonnes"] = f"{key}.file", mode
        if mode.total is not None:
            tables[f"{key}.total"] = f"{key}.file", mode.model_copy(update={"tonnes": mode.total})
    return tables
