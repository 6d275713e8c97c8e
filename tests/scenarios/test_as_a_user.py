"""Untidy and wrong input, from the files to the command's exit status."""

import gzip
import json
import sys

import pandas as pd
import pytest

import scenarios
from sim.cli import main

KERNEL = (
    'model = "count"\nterms = { const = 1, b_age = "age" }\nparameters = { const = -2, dispersion = 1 }\n'
)
OWN_KERNEL = {"town.toml": ("days = 3", 'kernels.online_orders = "k.toml"')}
OPERATIONS = "own_large own_small own_light hire_consolidated hire_charter_large hire_charter_small network"


@pytest.fixture
def study(town_file, tmp_path, monkeypatch, capsys):
    """Run the town with files changed, by (old, new) pairs or whole; give the status and what was said."""
    monkeypatch.chdir(tmp_path)

    def run(changes, out="out"):
        files = {name: (town_file.parent / name).read_text() for name in ("town.toml", "zones.csv")}
        for name, change in changes.items():
            if not isinstance(change, tuple):
                files[name] = change
                continue
            for old, new in zip(change[::2], change[1::2], strict=True):
                assert old in files[name]
                files[name] = files[name].replace(old, new)
        for name, content in files.items():
            (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        monkeypatch.setattr(sys, "argv", ["freightsim", "run", "town.toml", "--days", "1", "--out", out])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, " ".join("".join(capsys.readouterr()).split())

    return run


def top(line):
    return {"town.toml": ("days = 3", line)}


def skims(hours_per_km):
    places = {"01": 0, "02": 9, "03": 12, "04": 41, "far": 425, "isle": 67, "void": 28}
    pairs = ((a, b, 20 + 1.2 * abs(x - y)) for a, x in places.items() for b, y in places.items())
    rows = "".join(f"{a},{b},{km},{km * hours_per_km}\n" for a, b, km in pairs)
    return top('skims.file = "skims.csv"') | {"skims.csv": f"origin,destination,distance_km,time_min\n{rows}"}


def flows(table, keys=""):
    line = f'flows = {{ file = "flows.csv"{keys} }}'
    return {"town.toml": ("beta = 0.7", f"beta = 0.7\n{line}"), "flows.csv": table}


REFUSED = {
    "misspelt key": (
        top("replicatoins = 2"),
        "town.toml: unknown key 'replicatoins': did you mean 'replications'",
    ),
    "misspelt extends": (top('extend = "harbour"'), "did you mean 'extends'"),
    "missing coefficient": (OWN_KERNEL | {"k.toml": KERNEL}, "k.toml: parameters.b_age is missing"),
    "missing column": ({"zones.csv": ("households", "housholds")}, "did you mean 'housholds'"),
    "duplicate zone": ({"zones.csv": ("\n02,", "\n01,")}, "row 3 repeats zone 01 of row 2; keep one"),
    "unknown zone": (top('network.hub = "99"'), "network.hub: there is no zone '99'"),
    "unknown zone in flows": (
        flows("origin,destination,tonnes\n01,02,5\n0l,02,500"),
        "row 3, column 'origin': '0l' is not a zone",
    ),
    "merged cells in flows": (
        flows("origin,destination,tonnes\n01,02,5\n,03,500"),
        "row 3, column 'origin': the code is empty",
    ),
    "unknown column of flows": (flows("from,01,O2\n01,1,2\n02,3,4"), "in the header, 'O2' is not a zone"),
    "gap in a further table": (
        top('zone_tables.more.file = "more.csv"\nskims.local_kmh = "2 * speed"')
        | {"more.csv": "zone,speed\nvoid,9\nisle,X\nfar,9\n01,9\n02,9\n03,9\n04,9"},
        "more.csv: row 3, zone isle: 2 * speed is missing",
    ),
    "negative": ({"zones.csv": ("900", "-900")}, "row 2, zone 01: population = -900 should be"),
    "infinite": ({"zones.csv": ("900", "inf")}, "row 2, zone 01: population = inf should be"),
    "placeholder": ({"zones.csv": ("900", "X")}, "row 2, zone 01: population is missing"),
    "swapped": (
        {"zones.csv": ("x_km,y_km", "lat,lon", "420,60", "139.7,35.6")},
        "lat = 139.7, lon = 35.6 look swapped",
    ),
    "hours as minutes": (skims(1 / 40), "set time_unit"),
    "cyclic extends": (top('extends = "town.toml"'), "goes round in a circle"),
    "future scenario": (top("format_version = 2"), "format_version = 2 is newer"),
    "future kernel": (OWN_KERNEL | {"k.toml": "format_version = 2"}, "k.toml: format_version = 2 is newer"),
    "code": (top("skims.local_kmh = \"open('made', 'w')\""), "calls 'open', which is not allowed"),
    "code in a mapping": (
        top("zones.columns.x = \"open('made', 'w')\""),
        "calls 'open', which is not allowed",
    ),
    "curly quotes": (top("name = “Town”"), "`name = “Town”`; write plain quotation marks"),
    "decimal comma": (top("sample = 0,5"), "`sample = 0,5`; write numbers like 1234.5"),
    "unquoted code": (top("network.hub = 01"), "put text and zone codes in quotes"),
    "quoted number": (top('sample = "0.5"'), "remove the quotes"),
    "clock time": (top('shippers.ready_hours = ["8:00", "17:00"]'), "such as 8.5 for 08:30"),
    "one for a list": (top('network.terminals = "01"'), "should be a list, written ['01']"),
    "unknown encoding": ({"town.toml": "days = 1\n# Москва".encode("cp1251")}, "line 2 is not UTF-8"),
    "backslash": (top(r'skims.file = "data\skims.csv"'), "write paths with /"),
    "backslash before n": (top(r'skims.file = "data\new.csv"'), "write / in place of"),
    "no file name": ({"town.toml": ('"zones.csv"', '""')}, "zones.file: file '' not found"),
    "endless file name": (top(f'skims.file = "{"a" * 400}"'), "not found"),
    "endless number": (top(f"skims.local_kmh = {10**400}"), "should be a finite number"),
    "too many zones": ({"zones.csv": "zone\n" + "\n".join(map(str, range(10_001)))}, "limit of 10,000"),
    "too many replications": (top("replications = 10001"), "less than or equal to 10000"),
    "too many households": ({"zones.csv": ("900,400", "9e8,4e8")}, "limit of 100,000,000"),
    "too many shippers": ({"zones.csv": ("400,12,240", "400,1e8,1e9")}, "limit of 20,000,000"),
    "too many people": ({"zones.csv": ("900,400", "9e8,9e7")}, "limit of 300,000,000"),
    "too many neighbourhoods": (
        top("sample = 1e-9") | {"zones.csv": ("900,400", "9e12,4e12")},
        "limit of 1,000,000;",
    ),
    "too many customers": ({"zones.csv": ("400,12,240", "400,12,1e18")}, "100,000,000 customers"),
    "too many companies": (top("network.companies = 1_000_000"), "less than or equal to 1000"),
    "too much for the stores": ({"town.toml": ("visit = 20", "visit = 1e12")}, "past the limit"),
    "too deep a sum": (top(f'skims.local_kmh = "{"1+" * 300}1"'), "deeper than the limit of 200"),
    "too many brackets": (
        top(f'skims.local_kmh = "{"(" * 300}1{")" * 300}"'),
        "deeper than the limit of 200",
    ),
    "too long a chain": (
        top('extends = "0.toml"') | {f"{k}.toml": f'extends = "{k + 1}.toml"' for k in range(200)},
        "over 100 files",
    ),
}


@pytest.mark.parametrize("case", REFUSED)
def test_wrong_input_exits_2_with_its_cause_before_day_one(study, tmp_path, case):
    changes, cause = REFUSED[case]
    status, said = study(changes)
    assert (status, cause in said) == (2, True), said
    assert not [*tmp_path.rglob("*.parquet"), *tmp_path.glob("made")]


def test_faults_in_codes_positions_and_quantities_come_together(study):
    status, said = study({"zones.csv": ("\n03,", "\n02,", "40,5,60", ",5,60", "900", "-900")})
    assert (status, "3 problems" in said) == (2, True), said
    assert all(word in said for word in ("repeats zone 02", "is no position", "-900"))


def test_a_table_that_is_set_aside_hides_no_other_problem_and_causes_none(study):
    scenario = ('employees = "maker_staff"', 'employes = "maker_staff"', "beta = 0.7", "beta = -1")
    status, said = study({"town.toml": scenario, "zones.csv": ("900", "-900")})
    assert (status, "4 problems" in said) == (2, True), said
    assert all(word in said for word in ("'sectors.makers.employees' is missing", "employes", "beta", "-900"))


@pytest.mark.parametrize(
    ("encoding", "name"), [("cp932", "東京の貨物"), ("cp1252", "Köln"), ("utf-16", "東京")]
)
def test_a_scenario_may_be_saved_in_a_windows_code_page(town_file, tmp_path, encoding, name):
    (tmp_path / "s.toml").write_text(f'name = "{name}"\n{town_file.read_text()}', encoding, newline="\r\n")
    assert scenarios.load(tmp_path / "s.toml", data=town_file.parent).name == name


def test_an_untidy_table_gives_the_run_of_the_clean_one(study, town_file, tmp_path):
    header, *rows = (town_file.parent / "zones.csv").read_text().replace(",", ";").split()
    header = header.replace("population", "総人口（千人）").upper()
    rows = [row.split(";") for row in reversed(rows)]
    rows = [";".join([*row[:5], f"{int(row[5]) / 1000}".replace(".", ","), *row[6:]]) for row in rows]
    lines = ["統計表;;", "", header, "全国;;;205;;2,36;1.025;28;555;51;382", *rows, "", "注1）速報値"]
    untidy = gzip.compress("\r\n".join(lines).replace("240", "２４０").encode("cp932"))
    mapping = top("zones.columns.population = \"column('総人口（千人）') * 1000\"")
    assert study({}, "clean")[0] == 0
    status, said = study(mapping | {"zones.csv": untidy}, "untidy")
    assert (status, "row 4 as a total" in said, "read as cp932" in said) == (0, True, True), said
    for table in ("shipments", "tours"):
        pd.testing.assert_frame_equal(
            *(pd.read_parquet(tmp_path / run / table) for run in ("clean", "untidy"))
        )


def test_a_further_zone_table_that_lost_its_zeros_is_joined_with_a_note(town, tmp_path):
    (tmp_path / "more.csv").write_text("zone,docks\nvoid,7\n4,4\n3,3\n2,2\n1,1\nfar,5\nisle,6\n")
    scenario = town({"zone_tables.more.file": tmp_path / "more.csv"})
    assert scenario.zones.quantity("docks").tolist() == [1, 2, 3, 4, 5, 6, 7]
    assert any("more.csv: joined 4 zone code(s)" in note for note in scenario.notes)


@pytest.mark.parametrize(
    "excuse", [{"commodities.goods.flows.leave_out_unknown": True}, {"zones.keep_prefixes": ["0", "far"]}]
)
def test_flows_may_go_outside_the_study_once_the_scenario_says_so(town, tmp_path, excuse):
    (tmp_path / "flows.csv").write_text("origin,destination,tonnes\n01,02,5\n01,abroad,70\nTotal,,75\n")
    scenario = town({"commodities.goods.flows.file": tmp_path / "flows.csv"} | excuse)
    assert scenario.flows["commodities.goods.flows"].sum() == 5
    assert any("such as" in note and "not zones" in note for note in scenario.notes)


def test_a_terminal_with_swapped_degrees_is_refused(tmp_path):
    (tmp_path / "zones.csv").write_text("zone,lat,lon,population,households\na,52,4,9,4\nb,54,10,9,4\n")
    (tmp_path / "ports.csv").write_text("zone,lat,lon\na,51.9,4.1\nb,9.9,53.5\n")
    (tmp_path / "s.toml").write_text(
        'zones.file = "zones.csv"\n[service_sets.sea]\nmode = "ship"\nfile = "ports.csv"\n'
        'ends = [{ zone = "zone", lat = "lat", lon = "lon" }]\ndistance_km = 500\nduration_h = 20\n'
        "departure_h = 9\ncapacity_t = 100\nrate_per_t = 10\nco2_g_per_tkm = 40\n"
    )
    with pytest.raises(scenarios.InputError, match=r"ports.csv: row 3: lat = 9.9, lon = 53.5 look swapped"):
        scenarios.load(tmp_path / "s.toml")


def test_a_policy_that_starts_after_the_last_day_is_noted(town):
    late = town({"policies.tax": {"kind": "fuel_tax", "per_unit": 9, "start_day": 4}})
    assert "policies.tax starts on day 4, after the last of 3 days" in late.notes


def test_shipments_with_no_alternative_are_counted_and_named_and_the_run_goes_on(study, tmp_path):
    status, said = study(top("\n".join(f"operations.{name}.max_km = 15" for name in OPERATIONS.split())))
    shipments = pd.read_parquet(tmp_path / "out" / "shipments")
    stranded = shipments[shipments.reason == "no_operation"]
    assert status == 0
    assert f"{len(stranded)} shipments, as no truck operation may carry them" in said
    assert set(stranded.status) == {"unserved"}
    assert (stranded.distance_km > 15).all()
    assert "delivered" in set(shipments.status)


def test_a_zone_without_people_or_firms_sends_and_gets_no_freight(study, tmp_path):
    assert study({})[0] == 0
    shipments = pd.read_parquet(tmp_path / "out" / "shipments")
    freight = shipments[shipments.commodity != "parcel"]
    assert "void" not in {*freight.origin_zone, *shipments.destination_zone}
    assert "01" in {*freight.origin_zone} & {*shipments.destination_zone}


def test_a_day_with_no_shipments_gives_totals_of_zero(study, tmp_path):
    idle = "calendar.freight_activity = [0, 0, 0, 0, 0, 0, 0]"
    scenario = ("days = 3", idle, "visit = 20", "visit = 0", "stores =", "online_scale = 0, stores =")
    assert study({"town.toml": scenario})[0] == 0
    totals = json.loads((tmp_path / "out" / "summary.json").read_text())["totals"]
    assert [totals[name] for name in ("shipments", "tonnes", "vehicle_km", "co2_kg")] == [0] * 4
    assert (tmp_path / "out" / "report.html").exists()
