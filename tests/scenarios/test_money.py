import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import calibration
import scenarios
import sim
from calibration.kernels import build
from scenarios import InputError, Money, Policy
from scenarios.parsing.documents import read_toml
from scenarios.settings.layers import BUNDLED, leaves
from scenarios.settings.money import PRESETS, YEN_1994, Currency
from scenarios.specs.kernel_file import check_kernel
from scenarios.specs.kernel_money import in_currency

EURO = {"preset": "europe-2024"}
KORUNA = EURO | {"money": {"currency": "CZK", "rate": 25}}
LOGIT = """\
model = "logit"
alternatives.own_large.utility = { b = "cost_own_large" }
alternatives.hire_charter_large.utility = { b = "cost_hire_charter_large" }
parameters.b = -0.01
"""


@pytest.fixture
def study(town_file, tmp_path):
    """Load a file of these lines, which has the town's zones and states no other amount."""

    def load(text="", overrides=None):
        start = f'zones.file = "{town_file.with_name("zones.csv").as_posix()}"\n'
        (tmp_path / "study.toml").write_text(start + text)
        return scenarios.load(tmp_path / "study.toml", overrides=overrides)

    return load


def test_one_region_in_two_currencies_has_the_same_tours_and_costs_by_the_rate(town_file, tmp_path):
    taxed = tmp_path / "taxed.toml"
    taxed.write_text(
        f'extends = "{town_file.as_posix()}"\npolicies.toll = {{ kind = "distance_toll", per_km = 20 }}\n'
        'policies.lockers = { kind = "parcel_lockers" }\n'
    )
    euro = sim.run(scenarios.load(taxed, overrides=EURO))
    koruna = sim.run(scenarios.load(taxed, overrides=KORUNA), out=tmp_path / "out")
    money = [column for column in euro.tours if "cost" in column or column == "charges"]
    assert euro.tours.charges.sum() > 0 and euro.shipments["mode"].nunique() > 1
    # A queue is the small difference of two clock times, and has their absolute error.
    tours = (run.tours.drop(columns=money) for run in (euro, koruna))
    pd.testing.assert_frame_equal(*tours, rtol=1e-6, atol=1e-6)
    np.testing.assert_allclose(koruna.tours[money], 25 * euro.tours[money], rtol=1e-6)
    assert sim.run(scenarios.load(tmp_path / "out/resolved.toml")).totals == koruna.totals


def test_defaults_follow_the_preset_and_the_rate_and_stated_amounts_stay(study):
    class Permit(Policy):
        fee: Money = 1000
        deposit: Money | None = 200
        by_hour: tuple[tuple[float, Money], ...] = ((7, 100),)
        stated: dict[str, Money]
        permits: float = 5

        def apply(self, rules):
            pass

    policies = {"policies.permit": Permit(stated={"a.b": 7}), "policies.lockers": {"kind": "parcel_lockers"}}
    settings = study(overrides=KORUNA | policies | {"prices.fuel.petrol": 36}).settings
    for_a_yen = 0.013 * 25
    assert settings.prices.fuel["diesel"] == pytest.approx(1.12 * 25)
    assert settings.prices.fuel["petrol"] == 36
    assert settings.vehicles["walker"].fixed_cost_per_day == pytest.approx(50 * for_a_yen)
    assert settings.policies["lockers"].cost_per_parcel == pytest.approx(20 * for_a_yen)
    permit = settings.policies["permit"]
    assert (permit.fee, permit.deposit, permit.by_hour) == (325, 65, ((7, 32.5),))
    assert (permit.stated, permit.permits) == ({"a.b": 7}, 5)
    assert study(overrides=KORUNA | {"policies.again": permit}).settings.policies["again"] == permit


def test_an_extended_file_keeps_its_own_currency(town):
    scenario = town(EURO | {"freight.default_kind": ""})  # a kind would bring a value of its own
    assert scenario.settings.services["ferry"].rate_per_t == 13
    assert scenario.settings.commodities["groceries"].value_per_kg == 3.9
    assert any("services.ferry.rate_per_t were converted at 0.013 EUR" in note for note in scenario.notes)


def test_a_corrected_rate_leaves_stated_amounts_and_a_new_preset_drops_the_rate(study):
    text = 'preset = "europe-2024"\nmoney = { currency = "CZK", rate = 25 }\nprices.fuel.petrol = 36\n'
    fuel = study(text, {"money.rate": 20}).settings.prices.fuel
    assert (fuel["petrol"], fuel["diesel"]) == (36, 22.4)
    assert study(text, {"preset": "us-2024"}).settings.currency.name == "USD"


def test_a_rate_on_the_presets_own_currency_moves_the_kernels_too(study):
    kernel = study('preset = "europe-2024"\nmoney.rate = 2\n').kernels["operation"]
    assert "/ 0.026" in str(kernel.formulas())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('preset = "europe"', "did you mean 'europe-2024'"),
        ("preset = 2024", "no preset '2024'"),
        ('money = "EUR"', "should be like"),
        ('money.currency = "EUR"', 'or set preset = "europe-2024"'),
        ('money = { currency = "CZK", rate = 0 }', "money.rate = 0"),
        ('money = { currency = "CZK", rate = 2, rat = 2 }', "unknown key 'money.rat'"),
    ],
)
def test_unclear_money_is_refused(study, text, message):
    with pytest.raises(InputError, match=message):
        study(text)


@pytest.mark.parametrize(
    ("text", "doubted"),
    [
        ("prices = { fuel.diesel = 1.2, wage_base = 200 }", "prices.wage_base is 1/19 of"),
        ("vehicles.large.fixed_cost_per_day = 90", "vehicles.large.fixed_cost_per_day"),
        ('policies.c = { kind = "carbon_price", per_t = 100 }', "policies.c.per_t"),
        ('preset = "europe-2024"\nprices = { fuel.diesel = 5.2, wage_base = 750 }', "diesel is 5 times"),
        ('preset = "us-2024"\npolicies.t = { kind = "fuel_tax", per_unit = 40 }', "policies.t.per_unit"),
    ],
)
def test_prices_in_another_currency_are_warned_of_with_what_is_left(study, text, doubted):
    (note,) = [note for note in study(text).notes if "do not look like" in note]
    assert doubted in note
    assert all(left in note for left in ("vehicles.*.upkeep_per_km", "toll_per_km", "kernels.operation"))


@pytest.mark.parametrize(
    "text",
    [
        "prices = { fuel = { diesel = 300, petrol = 460 }, wage_base = 19000, wage_per_log_employee = 0 }",
        'preset = "europe-2024"\nprices.fuel.diesel = 2\npolicies.c = { kind = "carbon_price", per_t = 100 }',
        *(f'preset = "{preset}"' for preset in PRESETS),
    ],
)
def test_plausible_prices_bring_no_note(study, text):
    assert study(text).notes == study().notes


def test_a_kernel_without_a_currency_is_in_yen_and_says_so(study, tmp_path):
    def load(first_line):
        (tmp_path / "k.toml").write_text(first_line + LOGIT)
        scenario = study('kernels.operation = "k.toml"', KORUNA)
        noted = any("states no currency" in note for note in scenario.notes)
        return scenario.kernels["operation"].alternatives["own_large"].utility["b"], noted

    assert load("") == ("cost_own_large / 0.325", True)
    assert load('currency = "EUR"\n') == ("cost_own_large / 25.0", False)
    assert load('currency = "CZK"\n') == ("cost_own_large", False)
    with pytest.raises(InputError, match="the kernel is in GBP and the scenario in CZK"):
        load('currency = "GBP"\n')


@given(rate=st.floats(1e-4, 1e4))
def test_a_converted_kernel_predicts_the_same_for_converted_columns(rate):
    terms = {
        "a": "log(column('truck_rate') + 50 * hours)",
        "b": "value_per_kg ** 2 / 1e5",
        "c": "cost_x > 90",
    }
    alternatives = {"truck": {"utility": terms}, "ship": {"available": "holding_cost < 5"}}
    document = {"model": "logit", "alternatives": alternatives, "parameters": {"a": -0.2, "b": 0.5, "c": 1.0}}
    kernel = check_kernel(document, "test")
    money = {
        "truck_rate": [900, 5e3, 70],
        "value_per_kg": [30, 400, 9],
        "cost_x": [80, 99, 1],
        "holding_cost": [1, 2, 9],
    }
    yen = pd.DataFrame(money, dtype=float)
    converted = in_currency(kernel, Currency("X", rate), [YEN_1994])
    np.testing.assert_allclose(
        build(converted).predict((yen * rate).assign(hours=3.0)),
        build(kernel).predict(yen.assign(hours=3.0)),
    )


def test_a_fit_records_its_specs_currency():
    spec = read_toml(BUNDLED / "calibrations/generated-operation.toml") | {"currency": "EUR"}
    assert calibration.fit(spec, data=BUNDLED / "calibrations").kernel.currency == "EUR"


def test_a_users_own_type_under_a_name_of_ours_inherits_nothing(study):
    own = 'capacity_kg = 24000\nfuel = "diesel"\nfixed_cost_per_day = 9000\nenergy.empty = [0.3, 0, 0, 0]\n'
    vehicles = study(f"[vehicles.articulated]\n{own}").settings.vehicles
    assert vehicles["articulated"].energy.at(60, 1) == 0.3
    assert vehicles["articulated"].upkeep_per_km == 0 and "electric_articulated" not in vehicles


def test_only_a_preset_puts_bigger_trucks_on_the_road(study):
    for preset in PRESETS:
        rounds = study(f'preset = "{preset}"').settings.rounds.values()
        assert any("articulated" in rule.vehicles for rule in rounds) == (preset != "japan-1994")


@pytest.mark.parametrize("country", ["europe", "japan"])
def test_fitted_prices_follow_from_the_public_tables(study, public_data, country):
    derive = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks/defaults/preset_prices.py"))[country]
    scenario = study(f'preset = "{country}-2024"')
    stated, sources = dict(leaves(scenario.settings.model_dump())), scenario.parameters.set_index("parameter")
    for key, value in derive(public_data(country).parent, scenario.settings).items():
        assert (stated[key], sources.source[key]) == (pytest.approx(value, rel=0.01), "fitted")
