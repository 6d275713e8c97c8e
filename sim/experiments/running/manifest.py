"""`manifest.json`: what an output folder was made from, and so whether it may be resumed or replaced."""

import fnmatch
import hashlib
import inspect
import json
import secrets
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from scenarios import InputError, Scenario
from scenarios.settings.layers import leaves
from sim.experiments.running.progress import PROGRESS
from sim.folders import PARTIAL_FILES, claim, is_empty, names_in, remove, write_json
from sim.results.exported import withdraw_export
from sim.results.region import REGION
from sim.results.resolved import KERNELS, PARAMETERS, RESOLVED, write_resolved
from sim.results.stored import DIGEST, EXPERIMENT, LINKS, ROADS, read_json
from sim.results.tables import TABLES
from sim.results.writer import SUMMARY
from sim.roads.counts import COUNTS_FILE, INPUTS_FILE

FORMAT_VERSION = 1
MANIFEST = "manifest.json"
RUNS = "runs"
REPORT = "report.html"
BRIEF = "brief.html"
_EXPERIMENT = (REPORT, EXPERIMENT, "replications.csv", "parameter_draws.csv")
ASSUMPTION_RUNS = "assumption-runs"
_COMPARISON = ("comparison", "co2_split", "switches", "abatement", "year", "payers", "assumptions")
# In the order of removal: what vouches for the tables goes before them, in case that is cut short.
_ENTRIES = {
    "compare": (
        BRIEF,
        *_EXPERIMENT,
        *(f"{table}.csv" for table in _COMPARISON),
        ASSUMPTION_RUNS,
    ),
    "run": (
        REPORT,
        SUMMARY,
        PROGRESS,
        *TABLES,
        LINKS,
        DIGEST,
        REGION,
        ROADS,
        COUNTS_FILE,
        INPUTS_FILE,
        PARAMETERS,
        KERNELS,
        RESOLVED,
    ),
    "sweep": (*_EXPERIMENT, "sweep.csv"),
}
_LEASES = ".writing-*"
_MOST_CHANGES_SHOWN = 10


def versions() -> dict[str, str]:
    """Of the libraries that decide the numbers."""
    return {name: version(name) for name in ("freightsim", "numpy", "scipy", "numba")}


def inputs_of(scenario: Scenario, agents: Sequence[type]) -> dict[str, Any]:
    """All that decides a run's tables. Files count by their content, so they may move."""
    inputs = dict(leaves(scenario.settings.model_dump(mode="json", exclude={"description", "sources"})))
    inputs |= {key: f"SHA-256 {digest}" for key, digest in scenario.sha256.items()}
    inputs |= {f"agents.{kind.__name__}": _source_hash(kind) for kind in agents}
    for name, policy in scenario.settings.policies.items():
        if not type(policy).__module__.startswith("scenarios."):
            inputs[f"the class of policies.{name}"] = _source_hash(type(policy))
    return inputs | {f"versions.{name}": number for name, number in versions().items()}


def made_by(draw_parameters: bool) -> dict[str, Any]:
    """What else decides the tables, and must be the same for a run to be reused."""
    return {"the code of freightsim": _code_hash(), "--draw-parameters": draw_parameters}


@cache
def _code_hash() -> str:
    """The version number would not tell one state of a checkout from the next."""
    root = Path(__file__).parents[3]
    digest = hashlib.sha256()
    for package in ("agents", "calibration", "scenarios", "sim"):
        for path in sorted((root / package).rglob("*.py")):
            digest.update(path.read_bytes())
    return digest.hexdigest()


def _source_hash(kind: type) -> str:
    try:
        return f"SHA-256 {hashlib.sha256(inspect.getsource(kind).encode()).hexdigest()}"
    except (OSError, TypeError):  # typed at a prompt
        return "no source file"


@contextmanager
def writing(out: Path, kind: str, inputs: dict[str, Any], overwrite: bool, resume: bool) -> Iterator[Path]:
    """Make `out` ready for a new or resumed piece of work, and yield its lease.

    The lease is a file that lasts while this call has the folder. Workers write only while they see it, so
    those left over from a command that was killed cannot write into the next one's results.
    """
    if overwrite and resume:
        raise InputError("--resume keeps earlier results and --overwrite replaces them; give one of the two")
    if resume and not is_empty(out):
        _check_unchanged(out, kind, inputs)
        _end_leases(out)
    else:
        _start(out, kind, overwrite)
        write_manifest(out, kind, inputs)
    lease = out.absolute() / _LEASES.replace("*", secrets.token_hex(8))
    lease.touch()
    try:
        yield lease
    finally:
        lease.unlink(missing_ok=True)


def write_manifest(out: Path, kind: str, inputs: dict[str, Any], **more: Any) -> None:
    write_json({"format_version": FORMAT_VERSION, "kind": kind, "inputs": inputs, **more}, out / MANIFEST)


def restate_replications(scenario: Scenario, folder: Path) -> None:
    """Bring a run's record of its inputs up to date, when it has been given more replications."""
    manifest = read_json(folder / MANIFEST, FORMAT_VERSION)
    if manifest["inputs"]["replications"] != scenario.settings.replications:
        remove(folder / KERNELS)
        write_resolved(scenario, folder)
        manifest["inputs"]["replications"] = scenario.settings.replications
        write_json(manifest, folder / MANIFEST)


def planned_replications(out: Path) -> int:
    """The replications of the latest round that an experiment began, or 0 before its first."""
    return int(read_json(out / MANIFEST, FORMAT_VERSION).get("planned_replications", 0))


def plan_replications(out: Path, replications: int) -> None:
    """Note a round before it begins, so that a resumed experiment finishes the same one."""
    manifest = read_json(out / MANIFEST, FORMAT_VERSION)
    remove(out / BRIEF)
    remove(out / REPORT)
    remove(out / EXPERIMENT)
    write_json(manifest | {"planned_replications": replications}, out / MANIFEST)


def disown_if_mixed(folder: Path, draw_parameters: bool) -> None:
    """A run that other code has resumed is the work of neither, and cannot be reused."""
    with suppress(InputError):
        manifest = read_json(folder / MANIFEST, FORMAT_VERSION)
        if manifest.pop("made_by", None) not in (None, made_by(draw_parameters)):
            write_json(manifest, folder / MANIFEST)


def clear(folder: Path, kind: str) -> None:
    """Remove what that kind of command writes, except the manifest. Other files stay."""
    for name in _ENTRIES[kind]:
        remove(folder / name)
    if kind != "run":
        for run in (folder / RUNS / name for name in names_in(folder / RUNS)):
            if _kind_in(run) == "run":
                clear(run, "run")
                remove(run / MANIFEST)
            with suppress(OSError):
                run.rmdir()
        with suppress(OSError):
            (folder / RUNS).rmdir()
    remove_scraps(folder)


def remove_scraps(folder: Path) -> None:
    """Half-written files, which only a kill leaves behind."""
    for place in (
        folder,
        folder / PROGRESS,
        *(folder / name for name in (*TABLES, LINKS)),
        *folder.glob(f"{DIGEST}/*/"),
    ):
        for path in place.glob(PARTIAL_FILES):
            path.unlink(missing_ok=True)


def _start(out: Path, kind: str, overwrite: bool) -> None:
    earlier = _kind_in(out)
    if earlier and not overwrite:
        raise InputError(
            f"--out {out}: the folder holds earlier results; name a new one, add --resume to finish them, "
            "or add --overwrite to replace them"
        )
    claim(out, overwrite)
    # Ordinary names such as `fleet` are only ours to replace where we have written them.
    needed = [out / name for name in sorted(_names(kind) - (_names(earlier) if earlier else set()))]
    if kind != "run":
        strangers = [folder for folder in (out / RUNS).glob("*/") if _kind_in(folder) != "run"]
        needed += [folder / name for folder in strangers for name in sorted(_names("run"))]
    if taken := next((path for path in needed if path.exists()), None):
        raise InputError(f"--out {out}: {taken} is not from an earlier run; move it, or name another folder")
    _end_leases(out)
    if earlier:
        for folder in (out, *(out / RUNS / name for name in names_in(out / RUNS))):
            withdraw_export(folder)
        clear(out, earlier)


def _names(kind: str) -> set[str]:
    return {MANIFEST, *_ENTRIES[kind], *([] if kind == "run" else [RUNS])}


def _kind_in(folder: Path) -> str | None:
    with suppress(InputError):
        kind = str(read_json(folder / MANIFEST, FORMAT_VERSION).get("kind"))
        return kind if kind in _ENTRIES else None
    return None


def _end_leases(out: Path) -> None:
    for name in fnmatch.filter(names_in(out), _LEASES):
        remove(out / name)
    remove_scraps(out)


def _check_unchanged(out: Path, kind: str, inputs: dict[str, Any]) -> None:
    if not (out / MANIFEST).is_file():
        raise InputError(f"--resume: {out} holds other files, and no run to resume; name the earlier --out")
    manifest = read_json(out / MANIFEST, FORMAT_VERSION)
    if manifest.get("kind") != kind:
        raise InputError(f"--resume: {out} was written by `{manifest.get('kind')}`, not `{kind}`; use that")
    before = manifest.get("inputs", {})
    now = json.loads(json.dumps(inputs))
    changes = [
        f"--resume: {key} has changed from {_shown(before, key)} to {_shown(now, key)} since {out} was "
        "begun; change it back, or start again with --overwrite"
        for key in before | now
        if before.get(key) != now.get(key)
    ]
    if changes:
        more = len(changes) - _MOST_CHANGES_SHOWN
        raise InputError(*changes[:_MOST_CHANGES_SHOWN], *[f"--resume: and {more} more changes"] * (more > 0))


def _shown(inputs: dict[str, Any], key: str) -> str:
    text = str(inputs.get(key, "nothing"))
    return f"content {text.split()[1][:8]}" if text.startswith("SHA-256 ") else text
