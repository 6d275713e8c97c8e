"""The record of a run's input."""

import platform
from importlib.metadata import version
from pathlib import Path
from typing import Any

import tomli_w

from scenarios.scenario import Scenario
from scenarios.specs.kernel_file import write_kernel
from scenarios.tables.writing import write_csv

RESOLVED = "resolved.toml"
PARAMETERS = "parameters.csv"
KERNELS = "resolved-kernels"
_LIBRARIES = ("freightsim", "mesa", "simpy", "numpy", "scipy", "pandas", "numba")


def write_resolved(scenario: Scenario, out: Path) -> None:
    """The scenario with everything filled in and its kernels beside it, so that it can be run again."""
    document: dict[str, Any] = scenario.settings.model_dump(mode="json", exclude_none=True)
    for key, file in scenario.files.items():
        table, _, rest = key.partition(".")
        if table != "kernels":
            _put(document[table], rest, file.as_posix())
    for name in scenario.from_sets:
        del document["services"][name]
    for name in scenario.from_industries:
        del document["commodities"][name]
    document["kernels"] = {role: f"{KERNELS}/{role}.toml" for role in scenario.kernels}
    document["provenance"] = {
        "versions": {"python": platform.python_version()} | {name: version(name) for name in _LIBRARIES},
        "sha256": scenario.sha256,
    }
    cited = scenario.parameters.query(
        "note != '' and not parameter.str.startswith('kernels.')", engine="python"
    )
    document["sources"] = {
        row.parameter: {"source": row.source, "note": row.note} for row in cited.itertuples()
    }
    (out / RESOLVED).write_text(tomli_w.dumps(document), encoding="utf-8")
    (out / KERNELS).mkdir()
    for role, kernel in scenario.kernels.items():
        write_kernel(kernel, out / KERNELS / f"{role}.toml")
    write_csv(scenario.parameters, out / PARAMETERS, always_mark=True)


def _put(table: dict[str, Any], key: str, value: str) -> None:
    """Replace the value at a dotted key. A name that the user chose may hold dots itself."""
    if key in table:
        table[key] = value
        return
    name = max((name for name in table if key.startswith(f"{name}.")), key=len)
    _put(table[name], key[len(name) + 1 :], value)
