"""Headline effects for a year."""

import html

import pytest
from pytest import approx

import sim
from sim.cli.experiment_display import show_comparison
from sim.report import write_report

FRIDAY_TO_SUNDAY = {"days": 3, "warmup_days": 0, "calendar.first_day": "friday", "prices.working_days": 300}
TAX = {"name": "tax", "policies.tax": {"kind": "vehicle_tax", "own_account": {"large": 7300}}}
LATE = {"name": "late", "policies.toll": {"kind": "distance_toll", "per_km": 9, "start_day": 2}}


@pytest.fixture(scope="module")
def comparison(town):
    return sim.compare(*(town(FRIDAY_TO_SUNDAY | changes) for changes in ({}, TAX, LATE)), replications=2)


def test_freight_goes_by_working_days_and_parcels_by_the_calendar(comparison):
    """The three days are 1 + 0.4 + 0.1 working days."""
    tours = comparison.runs["town"].tours
    km = (tours.km * tours.expansion).groupby(tours.operation == "parcel").sum() / 2
    assert comparison.year.set_index("metric").base["vehicle_km"] == approx(
        km[False] * 300 / 1.5 + km[True] * 365 / 3
    )


def test_a_tax_for_a_year_is_paid_once_on_each_truck(comparison):
    fleet = comparison.runs["tax"].table("fleet").query("owner == 'shipper' and vehicle_type == 'large'")
    trucks = (fleet.vehicles * fleet.expansion).groupby(fleet.replication).sum() / 3
    revenue = comparison.year.set_index("metric").loc["public_revenue"]
    assert revenue.difference == approx(7300 * trucks.mean()) != 0
    # With two replications the interval is the mean ± 12.706 times half their gap.
    assert revenue.ci_high - revenue.difference == approx(
        7300 * 12.706 * abs(trucks[1] - trucks[2]) / 2, rel=1e-3
    )


def test_a_policy_that_starts_inside_the_run_gets_no_year(comparison):
    assert set(comparison.year.scenario) == {"tax"}


def test_the_terminal_the_report_and_the_files_give_it(comparison, capsys):
    show_comparison(comparison)
    assert capsys.readouterr().out.count("In a year") == 1
    assert "scaled to 300 working days" in html.unescape(
        write_report(comparison.folder).read_text(encoding="utf-8")
    )
    assert (
        (comparison.folder / "year.csv")
        .read_text()
        .startswith("scenario,metric,base,policy,difference,ci_low")
    )
