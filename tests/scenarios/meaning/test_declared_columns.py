"""Every column of numbers is read with its unit and plausible range, or is listed here with the reason."""

import ast
from pathlib import Path

import scenarios

ROOT = Path(scenarios.__file__).parents[1]
HOW_TO_DECLARE = """\
Read each with its unit and plausible range, as in
    table.measured("speed", Quantity("km/h", 3, 140), notes)
or, if it has none or is checked elsewhere, list it in BARE_READERS with the reason."""

POSITIONS = "positions, which are checked against the zones and their coordinate system"
KERNEL_TERMS = "terms of a kernel, whose coefficients take any unit"
FLOWS = "FlowOptions.tonnes declares them, and flows.amounts converts them"
SKIMS = "skims.checks holds distances and times against the straight line and each other"

# The functions that read a column as bare numbers, by file.
BARE_READERS = {
    "calibration/surveys/units.py": {"_renamed_only": "it is the check of a survey's units"},
    "calibration/surveys/weights.py": {"with_own_weight": "case weights, of which only the ratios count"},
    "scenarios/checks/demand/__init__.py": {"_zonal": KERNEL_TERMS},
    "scenarios/demand/service_sets.py": {"_terminals": POSITIONS},
    "scenarios/region/external/zones.py": {
        "_flagged": "a condition",
        "_of_rows": "positions, and tonnes that its callers hold against the range in ExternalZone",
    },
    "scenarios/region/flows/long.py": {"long_tonnes": FLOWS},
    "scenarios/region/flows/square.py": {"square_tonnes": FLOWS},
    "scenarios/region/points.py": {
        "loose_numbers": "positions, and sizes that the register holds against STAFF"
    },
    "scenarios/region/roads/attributes/__init__.py": {"_slopes": "held against GRADE there"},
    "scenarios/region/roads/formats/extra.py": {"_stacked": "it only joins columns that are read later"},
    "scenarios/region/roads/drawn.py": {"amounts": "roads.attributes.columns declares a link's columns"},
    "scenarios/region/roads/formats/gmns.py": {"_nodes": POSITIONS},
    "scenarios/region/roads/formats/levels.py": {"apart_by_level": "levels, which are labels"},
    "scenarios/region/skims/files.py": {"_square": SKIMS, "_amounts": SKIMS},
    "scenarios/region/skims/reading.py": {"_hauls": "refused there if it is no haul inside a zone"},
    "scenarios/region/zones/columns.py": {"numbers": "the reader of zone columns itself"},
    "scenarios/region/zones/positions.py": {"_pair": POSITIONS},
    "scenarios/region/zones/reading.py": {
        "quantity": "checks.plausible holds each formula against its key's range",
        "_assemble": "areas, which are checked against the boundaries",
    },
    "scenarios/settings/observed.py": {"read_observed": "each row states its own unit"},
    "scenarios/specs/targets.py": {"read_targets": "each row is in the unit of its measure"},
    "sim/fitting/national.py": {"__init__": KERNEL_TERMS},
}


def bare_readers(source):
    """The functions in a module that call a table's `numbers`."""
    return {
        function.name
        for function in ast.walk(ast.parse(source))
        if isinstance(function, ast.FunctionDef)
        for node in ast.walk(function)
        if isinstance(node, ast.Call) and getattr(node.func, "attr", "") == "numbers"
    }


def test_every_numeric_column_is_read_with_a_unit_and_a_range():
    lacking = []
    for package in ("scenarios", "calibration", "agents", "sim"):
        for path in (ROOT / package).rglob("*.py"):
            name = path.relative_to(ROOT).as_posix()
            if not name.startswith("scenarios/tables/"):
                found = bare_readers(path.read_text(encoding="utf-8")) - BARE_READERS.get(name, {}).keys()
                lacking += [f"{name}: {function}" for function in found]
    assert not lacking, "\n".join(["These read a column with no unit:", *sorted(lacking), HOW_TO_DECLARE])


def test_the_search_tells_a_bare_reader_from_one_with_a_unit():
    source = "def bare(t): return t.numbers('x')\ndef declared(t): return t.measured('x', KM, [])"
    assert bare_readers(source) == {"bare"}
