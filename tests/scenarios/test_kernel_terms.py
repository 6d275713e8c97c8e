"""Loading a scenario tries its kernels' terms, and its tests of zones' columns."""

import pytest

import scenarios

FILES = {
    "zones.csv": "zone,kind,x_km,y_km,area_km2,population,households,firms,jobs\n"
    "a,port,0,0,12,300,140,10,70\nb,Port,5,0,25,200,85,4,-99\nc,town,0,6,30,50,20,8,31\n",
    "scenario.toml": """\
zones.file = "zones.csv"
sectors.firms = { establishments = "firms", employees = "10 * firms" }
commodities.parts = { shipper_sector = "firms", receiver_sector = "firms", tonnes_per_day = 2 }
""",
}
KERNELS = {
    "online_orders": 'model = "count"\ndistribution = "poisson"\nterms.b = "TERM"\nparameters.b = 0.1',
    "operation": 'model = "logit"\nalternatives.network = {}\nparameters.b = 0.1\n'
    'alternatives.hire_consolidated = { available = "AVAILABLE", utility.b = "TERM" }',
    "mode_lot": """\
model = "mode_lot"
alternatives.truck = { utility.b = "TERM", lot.one = 1 }
alternatives.ship = { utility.b = "log(-ship_rate)", lot.one = 1 }
parameters = { b = 1, one = 1, sigma_truck = 1, rho_truck = 0, sigma_ship = 1, rho_ship = 0 }
""",
}


@pytest.fixture
def load(tmp_path):
    def loading(role="online_orders", term="1", available="1", overrides=None):
        kernel = KERNELS[role].replace("TERM", term).replace("AVAILABLE", available)
        for name, text in (FILES | {"mine.toml": kernel}).items():
            (tmp_path / name).write_text(text)
        overrides = {f"kernels.{role}": str(tmp_path / "mine.toml")} | (overrides or {})
        notes = scenarios.load(tmp_path / "scenario.toml", overrides=overrides).notes
        return [note for note in notes if note.startswith(("kernels.", "sectors.")) or "zones.csv: '" in note]

    return loading


@pytest.mark.parametrize(
    ("role", "term", "cause"),
    [
        ("online_orders", "log(male)", "male is 0"),
        ("online_orders", "1 / employed", "employed is 0"),
        ("online_orders", "1 / (age - 40)", "age is 40"),
        ("online_orders", "log(household_size - 1)", "household_size is 1"),
        ("operation", "log(-cost_network)", "cost_network is"),
        ("operation", "commodity", "gives text"),
        ("operation", "2 * commodity", "mixes text and numbers"),
        ("mode_lot", "log(distance_km - 5)", "distance_km is"),
        ("mode_lot", "sqrt(100 - value_per_kg)", "value_per_kg is 300"),
        ("mode_lot", "truck_rate - ship_rate", "ship is not on offer"),
    ],
)
def test_a_term_that_would_stop_a_run_is_refused_with_its_file(load, role, term, cause):
    with pytest.raises(scenarios.InputError, match=rf"mine\.toml: .*\.b\b.*{cause}"):
        load(role, term)


@pytest.mark.parametrize(
    ("role", "term", "note"),
    [
        ("mode_lot", "log(flow_kg_day - 0.5)", "would stop a run"),
        ("operation", "1 / (employees - 1)", "employees is 1"),
        ("mode_lot", "commodity == 'part'", "never 'part': did you mean 'parts'"),
        ("operation", "startswith(commodity, 'steel')", "never starts with 'steel'"),
        ("online_orders", "male == 'yes'", "never 'yes'"),
        ("online_orders", "male == 2", "never 2; it holds 0, 1"),
    ],
)
def test_a_doubtful_term_gets_a_note(load, role, term, note):
    (found,) = load(role, term)
    assert "mine.toml" in found
    assert note in found


def test_terms_that_are_guarded_or_never_used_pass_in_silence(load):
    assert load("mode_lot", "log(max(distance_km - 5, 1)) + min(ship_rate, 9) + (commodity == 'Parts')") == []
    assert load("operation", "log(weight_kg - 50)", available="weight_kg > 50") == []
    assert load(term="log(male)", overrides={"households.male_share": 1}) == []
    assert load(term="log(male)", overrides={"households.households": 0, "households.population": 0}) == []


def test_a_count_in_the_wrong_units_is_refused(load):
    with pytest.raises(scenarios.InputError, match=r"mine\.toml: .* online orders a person a day"):
        load(term="12 * age")


def test_a_missing_code_in_a_zone_table_gets_a_note_until_it_is_declared(load):
    jobs = {"sectors.firms.employees": "200 + firms + jobs"}
    (note,) = load(overrides=jobs)
    assert "'jobs' is -99 in row 3" in note
    assert load(overrides=jobs | {"zones.zero": [-99]}) == []


def test_tests_of_zone_columns_get_the_same_notes(load):
    (note,) = load(overrides={"sectors.firms.employees": "10 * firms * (kind == 'port')"})
    assert "'Port' and 'port'" in note
    (note,) = load(overrides={"zones.columns.kind": "isin(kind, 'town', 'farm')"})
    assert "never 'farm'" in note
