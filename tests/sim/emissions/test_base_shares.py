"""The ages and standards of the base year's fleet."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from agents.carriers.ages import ages_at_horizon
from agents.state.streams import Streams
from scenarios import InputError
from scenarios.settings.vehicles.standards import EmissionStandards

KEYS = np.arange(40_000, dtype=np.uint64)


def fleet(scenario, name):
    settings = scenario.settings
    number = list(settings.vehicles).index(name)
    ages = ages_at_horizon(settings, Streams(1, 1), KEYS, np.zeros(len(KEYS), bool), number)
    standards = EmissionStandards(settings)
    standard = np.array(standards.names)[standards.of(number, ages.model_year)]
    return pd.DataFrame({"age": settings.year - ages.model_year, "standard": standard})


def test_given_shares_hold_and_the_rest_is_spread_as_usual(town):
    shares = {
        "trucks": {"euro_6": 0.8},
        "large": {"euro_3": 0.1, "euro_5": 0.3, "euro_6": 0.4, "zero": 0.2},
        "vans": {"0-4": 0.1, "5": 0.2, "6+": 0.7},
    }
    scenario = town({"fleets.base_shares": shares})
    large = fleet(scenario, "large").standard.value_counts(normalize=True)
    assert large.to_dict() == approx({"euro_3": 0.125, "euro_5": 0.375, "euro_6": 0.5}, abs=0.01)
    vans = fleet(scenario, "van").age
    assert [(vans < 5).mean(), (vans == 5).mean()] == approx([0.1, 0.2], abs=0.01)

    given, usual = fleet(scenario, "medium"), fleet(town(), "medium")
    assert (given.standard == "euro_6").mean() == approx(0.8, abs=0.01)
    assert given.query("age > 11").age.mean() == approx(usual.query("age > 11").age.mean(), abs=0.2)


def test_an_old_fleet_wears_out_as_the_horizon_grows(town):
    keys = {"fleets.base_shares.trucks": {"euro_5": 1}}
    still_old = [
        (fleet(town(keys | {"horizon_years": years}), "large").standard == "euro_5").mean()
        for years in (0, 5)
    ]
    # Euro V is of ages 12 to 17 at the end of 2024, and the Weibull curve's scale is 18.39 years.
    age = np.linspace(12, 17, 500)
    surviving = np.exp(-((np.array([age, age + 5]) / 18.39) ** 2.2)).sum(axis=1)
    assert still_old == approx([1, surviving[1] / surviving[0]], abs=0.01)


@pytest.mark.parametrize(("name", "theirs"), [("van", [32]), ("large", [52, 53, 61, 62])])
def test_american_vehicles_at_work_have_the_ages_of_moves(town, public_data, name, theirs):
    table = pd.read_csv(public_data("emissions/moves5_survival_mileage_by_age.csv"))
    mean_ages = [
        np.average(rows.ageID, weights=rows.survivalRate.cumprod() * rows.relativeMAR)
        for _, rows in table[table.sourceTypeID.isin(theirs)].groupby("sourceTypeID")
    ]
    assert fleet(town({"preset": "us-2024"}), name).age.mean() == approx(np.mean(mean_ages), abs=1)


@pytest.mark.parametrize(
    ("shares", "said"),
    [
        ({"lorries": {"euro_6": 1}}, "no vehicle type 'lorries'"),
        ({"trucks": {"euro6": 1}}, "did you mean 'euro_6'"),
        ({"trucks": {"euro_6": 80}}, "less than or equal to 1"),
        ({"trucks": {"euro_6": 0.8, "euro_5": 0.4}}, "add up to 1.2"),
        ({"vans": {"0-9": 0.5, "10+": 0.3}}, "add up to 0.8"),
        ({"vans": {"0-5": 0.5, "5-10": 0.3}}, "overlaps"),
        ({"vans": {"euro_7": 0.1}}, "no vehicle is euro_7 in 2024"),
        ({"electric_van": {"0-4": 1}}, "give the shares of van"),
    ],
)
def test_shares_that_cannot_hold_are_refused(town, shares, said):
    with pytest.raises(InputError, match=said):
        town({"fleets.base_shares": shares})
