"""What release 0.1 offered, later releases must offer too. They may add to it.

`release-0.1/interface.txt` is what this file printed when run as a script on that release, and
`release-0.1/examples` holds the Python examples of its manual. Never edit either.
"""

import dataclasses
import inspect
import json
import re
import shutil
import tempfile
from importlib import import_module
from pathlib import Path
from typing import Literal, get_args, get_origin

import pandas as pd
import pytest
import typer
from pydantic import BaseModel

import agents
import calibration
import scenarios
import sim
from scenarios.settings.policy import _KINDS
from sim.cli import app

HERE = Path(__file__).parent
RELEASE = HERE / "release-0.1"
MODULES = ("agents", "calibration", "calibration.kernels", "scenarios", "scenarios.skims", "scenarios.tables")
MODULES += ("sim", "sim.routing")
FILE_KINDS = ("Settings", "Spec", "GravitySpec", "NationalSpec", "TargetsSpec", "KernelFile")
MADE_BY_USERS = ("FreightModel", "InputError", "Results", "Rules")
TABLES = ("shipments", "tours", "legs", "loads", "sailings", "shopping", "fleet", "shippers", "carriers")
REQUIRED = " is required"
THIN = {"sample": 0.02, "least_shippers": 1, "carriers.clients": 4}


def is_ours(thing):
    return thing.__module__.partition(".")[0] in ("agents", "calibration", "scenarios", "sim")


def arguments(name, function):
    yield name
    for place, p in enumerate(inspect.signature(function).parameters.values()):
        argument = f"{name}({p.name})"
        yield argument
        if p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD, p.VAR_POSITIONAL):
            yield f"{argument} may come at place {place}"
        if p.default is not p.empty:
            yield f"{argument} is optional"
            if isinstance(p.default, bool | int | float | str):
                yield f"{argument} is {p.default!r} by default"
        elif p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD):
            yield argument + REQUIRED


def members(name, kind):
    yield name
    if kind.__name__ in MADE_BY_USERS:
        yield from arguments(name, kind.__init__)
    own = {key for base in kind.__mro__ if is_ours(base) for key in vars(base)}
    own |= {field.name for field in dataclasses.fields(kind)} if dataclasses.is_dataclass(kind) else set()
    for key in own:
        if not key.startswith(("_", "model_")):
            member = getattr(kind, key, None)
            yield from arguments(f"{name}.{key}", member) if callable(member) else [f"{name}.{key}"]


def python_names():
    for module in map(import_module, MODULES):
        for key in module.__all__:
            thing, name = getattr(module, key), f"python {module.__name__}.{key}"
            if inspect.isclass(thing) and is_ours(thing):
                yield from members(name, thing)
            else:
                yield from arguments(name, thing) if inspect.isfunction(thing) else [name]


def commands():
    group = typer.main.get_command(app)
    for word, command in {"freightsim": group, **group.commands}.items():
        yield f"command {word}"
        for place, p in enumerate(command.params):
            for flag in p.opts if p.param_type_name == "option" else [f"argument {place}"]:
                yield f"command {word}({flag})"
                yield f"command {word}({flag}){REQUIRED if p.required else ' is optional'}"
                if p.param_type_name == "option":
                    yield f"command {word}({flag}) takes {'no' if p.is_flag else 'a'} value"


def keys(annotation, path):
    if get_origin(annotation) is Literal:
        yield from (f"{path} may be {value!r}" for value in get_args(annotation))
    elif not get_args(annotation) and inspect.isclass(annotation) and issubclass(annotation, BaseModel):
        for name, field in annotation.model_fields.items():
            yield f"{path}.{field.alias or name}"
            yield from keys(field.annotation, f"{path}.{field.alias or name}")
    else:
        for argument in get_args(annotation):
            yield from keys(argument, path)


def descendants(kind):
    return [each for child in kind.__subclasses__() for each in (child, *descendants(child))]


def file_keys():
    for kind in descendants(BaseModel):
        if is_ours(kind) and kind.__name__ in FILE_KINDS:
            yield from keys(kind, f"key {kind.__name__}")
    for name, kind in _KINDS.items():
        yield from keys(kind, f"key policy {name}")


def bundled_files():
    folder = Path(scenarios.__file__).parent
    yield from (f"example {path.parent.name}" for path in folder.glob("examples/*/scenario.toml"))
    yield from (f"example spec {path.stem}" for path in folder.glob("calibrations/*.toml"))
    yield from (f"example kernel {path.name}" for path in folder.glob("kernels/*.toml"))


def json_keys(value, path):
    """The names under `by_...` and the like are the scenario's or the result's, and so are left out."""
    yield path
    for item in value if isinstance(value, list) else ():
        yield from json_keys(item, path)
    for key, item in value.items() if isinstance(value, dict) else ():
        is_label = re.search(r"\.(by_\w+|vehicles_owned|values)$", path)
        if not path.endswith("_by_reason"):
            yield from json_keys(item, f"{path}.{'*' if is_label else key}")


def folder_contents(kind, folder):
    for path in folder.iterdir():
        yield f"output {kind} {path.name}"
        if path.name in ("summary.json", "experiment.json"):
            yield from json_keys(json.loads(path.read_text(encoding="utf-8")), f"output {kind} {path.name}")
        elif path.suffix == ".csv" or path.name in TABLES:
            table = pd.read_parquet(path) if path.is_dir() else pd.read_csv(path, encoding="utf-8-sig")
            yield from (f"output {kind} {path.name}: {column}" for column in table)
            metrics = [metric for metric in table.get("metric", ()) if "." not in metric]
            yield from (f"output {kind} {path.name}: metric {metric}" for metric in metrics)


def documented_attributes(thing):
    listed = inspect.getdoc(thing).partition("Attributes:")[2]
    names = re.findall(r"\w+", " ".join(re.findall(r"^    ([\w, ]+):", listed, re.M)))
    return [f"attribute {type(thing).__name__}.{name}" for name in names if hasattr(thing, name)]


def outputs(folder):
    base, policy = HERE / "format-1/base.toml", HERE / "format-1/policy.toml"
    quick = {"warmup_days": 0}
    scenario, tolled = (scenarios.load(file, overrides=quick) for file in (base, policy))
    results = sim.run(scenario, folder / "run")
    comparison = sim.compare(scenario, tolled, out=folder / "compare", replications=1)
    swept = sim.sweep(base, {"seed": [1]}, overrides=quick, out=folder / "sweep", replications=1)
    for kind in ("run", "compare", "sweep"):
        yield from folder_contents(kind, folder / kind)
    frames = {"zones": results.zones, "emissions": results.emissions(), "flows": results.flows()}
    for name, frame in (frames | {"switchers": comparison.switchers()}).items():
        yield from (f"output {name}(): {column}" for column in frame)
    model, rules = sim.FreightModel(scenario), scenarios.Rules(scenario.settings, scenario.zones, 1)
    people = [next(iter(some)) for some in (model.shippers, model.carriers, model.households())]
    assert list(map(type, people)) == [agents.Shipper, agents.Carrier, agents.Household]
    for thing in (scenario, results, comparison, swept, model, rules, *people):
        yield from documented_attributes(thing)


def interface(folder):
    return {*python_names(), *commands(), *file_keys(), *bundled_files(), *outputs(folder)}


def broken_promises(then, now):
    """What is gone, and what callers of an old function or command would now have to add."""
    gone = [f"gone: {line}" for line in then - now if not line.endswith(REQUIRED)]
    added = [line for line in now - then if line.endswith(REQUIRED) and line.partition("(")[0] in then]
    return sorted(gone + [f"new: {line}" for line in added])


def test_all_that_was_released_is_still_offered(tmp_path):
    then = set((RELEASE / "interface.txt").read_text(encoding="utf-8").splitlines())
    assert broken_promises(then, interface(tmp_path)) == []


@pytest.mark.parametrize(
    ("changed", "is_broken"),
    [
        (lambda a, b=1, c=2, *, d=3: 0, False),
        (lambda a=0, b=1: 0, False),
        (lambda a: 0, True),
        (lambda a, b: 0, True),
        (lambda a, b=2: 0, True),
        (lambda a, c=1: 0, True),
        (lambda a, c=2, b=1: 0, True),
        (lambda a, b=1, *, c: 0, True),
    ],
)
def test_additions_pass_and_other_changes_do_not(changed, is_broken):
    then, now = (set(arguments("f", function)) for function in (lambda a, b=1: 0, changed))
    assert bool(broken_promises(then, now)) == is_broken


ANSWERS = {
    "calibration": lambda names: isinstance(names["result"], calibration.Fit) and Path("fitted").is_dir(),
    "experiments": lambda names: names["comparison"].table.difference.any(),
    "policies": lambda names: names["results"].tours.charges.sum() > 0,
    "python-agents": lambda names: names["collector"].model_vars["km"][-1] > 0 < len(names["large"]),
    "python-decision": lambda names: names["results"].totals["vehicle_km"] > 0,
    "python-run": lambda names: names["results"].totals["co2_kg"] > 0,
    "report": lambda names: names["results"].totals["co2_kg"] > 0,
    "routing": lambda names: names["route"](names["distance_km"], [0, 400, 300, 200], 1000) == [[1, 2, 3]],
    "tutorial": lambda names: names["by_zone"].co2_kg.sum() > 0,
}


@pytest.mark.parametrize("example", sorted((RELEASE / "examples").iterdir()), ids=lambda path: path.stem)
def test_the_released_manuals_examples_run_unchanged(example, tmp_path, monkeypatch):
    """Those that open files find a spec and results. `harbour` is sampled thinly, to save time."""
    shutil.copytree(HERE / "format-1", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    code = example.read_text(encoding="utf-8")
    for folder in re.findall(r'= sim.open_results\("(\w+)"', code):
        sim.run(scenarios.load("base.toml", overrides={"warmup_days": 0}), folder)
    load = scenarios.load
    monkeypatch.setattr(scenarios, "load", lambda name, overrides: load(name, overrides=overrides | THIN))
    exec(code, names := {"__name__": "example"})
    assert ANSWERS[example.stem](names)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        print(*sorted(interface(Path(scratch))), sep="\n")
