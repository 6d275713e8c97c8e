"""Survey-like figures in the summary, and a table of observed ones beside them."""

import html
import re

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import scenarios
import sim
from scenarios import InputError
from sim.cli.display import show_summary
from sim.results.figures import behaviour

HEADER = "measure,name,value,low,high,unit,use,source\n"
OBSERVED = """\
lots.mean_kg,Mean lot,0.5,,,t,Fitted,A census
totals.empty_share,Empty running,,0,100,% of km,held out,
by_use.for_hire.fuel_l_per_km,,,90,95,L/100 km,held-out,
totals.tonnes,,100,,,t/day,fit,
totals.emtpy_share,,0.2,,,,held-out,
"""


@pytest.fixture(scope="module")
def results(town, tmp_path_factory):
    folder = tmp_path_factory.mktemp("observed")
    (folder / "seen.csv").write_text(HEADER + OBSERVED)
    changes = {"days": 2, "warmup_days": 0, "replications": 2, "observed.file": folder / "seen.csv"}
    return sim.run(town(changes), folder / "out")


def share(rows, part, weight=1):
    return (rows.expansion * weight)[part].sum() / (rows.expansion * weight).sum()


def test_lots_and_operators_agree_with_the_shipments(results):
    summary, freight = results.summary, results.shipments.query("commodity != 'parcel'")
    kg = freight.weight_kg
    for limit in (100, 1000):
        assert summary["lots"]["shipments_under_kg"][str(limit)] == approx(share(freight, kg < limit))
        assert summary["lots"]["tonnes_under_kg"][str(limit)] == approx(share(freight, kg < limit, kg))
    goods, trucked = freight[freight.commodity == "goods"], freight[freight["mode"] == "truck"]
    trucked = trucked[trucked.operation != "none"]
    for rows, mean_kg in (
        (freight, summary["lots"]["mean_kg"]),
        (goods, summary["by_commodity"]["goods"]["mean_lot_kg"]),
        (trucked, summary["by_mode"]["truck"]["mean_lot_kg"]),
    ):
        assert mean_kg == approx(np.average(rows.weight_kg, weights=rows.expansion))
    own = share(trucked, trucked.operation.str.startswith("own"), trucked.weight_kg)
    assert summary["by_operator"]["own"]["tonne_share"] == approx(own)
    for group in ("by_operator", "by_vehicle_type"):
        assert sum(row["tonne_share"] for row in summary[group].values()) == approx(1)


def test_driving_agrees_with_the_tours(results):
    summary, tours = results.summary, results.tours
    hired, freight = tours[~tours.operation.str.startswith("own")], tours[tours.operation != "parcel"]
    small = hired[hired.vehicle_type == "small"]
    far = hired[(hired.km > 200) & (hired.operation != "parcel")]

    def ratio(rows, top, bottom="km"):
        return approx((rows[top] * rows.expansion).sum() / (rows[bottom] * rows.expansion).sum())

    assert summary["by_use"]["for_hire"]["by_vehicle_type"]["small"]["fuel_l_per_km"] == ratio(
        small, "fuel_l"
    )
    assert 1 - summary["by_use"]["for_hire"]["loaded_km_share"] == ratio(hired, "empty_km")
    assert summary["long_hauls"]["empty_share"] == ratio(far, "empty_km")
    shares = [share(freight, (freight.start_h + 1e-9) // 1 % 24 == hour) for hour in range(24)]
    assert summary["tour_starts"]["busiest_hour_share"] == approx(max(shares))
    assert summary["tour_starts"]["by_period"]["6-9"] == approx(sum(shares[6:9]))


def test_dwell_is_queue_and_work_weighted_by_expansion():
    """Tour 1 stops for 6 + 30 and for 12 minutes. Tour 2, which stands for three, stops for 60."""
    legs = pd.DataFrame(
        [
            (1, 7.0, 9.0, 0.1, 1),
            (1, 9.5, 10.0, 0.0, 1),
            (1, 10.2, 11.0, 0.0, 1),
            (2, 12.0, 13.0, 0.0, 3),
            (2, 14.0, np.nan, 0.0, 3),
        ],
        columns=["tour_id", "depart_h", "service_h", "queue_h", "expansion"],
    ).assign(mode="truck", operation="own_small")
    sums = {"dwell_min": {label: cell for _, label, cell in behaviour._dwell(legs)}}
    assert behaviour._dwell_figures(sums) == approx({"mean_min": (36 + 12 + 3 * 60) / 5, "median_min": 60})


def test_simulated_stands_beside_observed_in_its_unit(results):
    summary = results.summary
    lot, empty, fuel, tonnes, unknown = summary["observed"]
    assert (lot["use"], empty["use"]) == ("in-sample", "held-out")
    assert lot["difference"] == approx(summary["lots"]["mean_kg"] / 1000 - 0.5)
    assert (empty["simulated"], empty["difference"]) == approx((100 * summary["totals"]["empty_share"], 0))
    assert fuel["difference"] == approx(100 * summary["by_use"]["for_hire"]["fuel_l_per_km"] - 90)
    assert tonnes["simulated"] == approx(summary["totals"]["tonnes"] / 2)
    assert unknown["simulated"] is None


def test_the_terminal_and_the_report_label_each_figure(results, capsys):
    show_summary(results.summary)
    assert re.search(
        r"Mean lot, t +0.500 .* in-sample\s+Empty running.* in range +held-out", capsys.readouterr().out
    )
    page = html.unescape((results.folder / "report.html").read_text(encoding="utf-8"))
    assert re.search("Held-out</h3>.*Empty running, % of km.*In-sample</h3>.*A census", page, re.S)


def test_the_resolved_scenario_finds_the_table_again(results):
    assert len(scenarios.load(results.folder / "resolved.toml").observed) == 5


@pytest.mark.parametrize(
    ("row", "problem"),
    [
        ("totals.empty_share,,20,,,,fitted,", "write % in the column unit"),
        ("totals.empty_share,,0.2,,,,,", "write fitted if"),
        ("totals.empty_share,,,0.2,,,fitted,", "both low and high"),
        ("totals.empty_share,,,0.3,0.2,,fitted,", "swap them"),
        ("lots.mean_kg,,3,,,stone,fitted,", "cannot be given in 'stone'"),
        (",Lot,3,,,,fitted,", "the measure is empty"),
    ],
)
def test_a_row_that_could_be_misread_is_refused(town, tmp_path, row, problem):
    (tmp_path / "seen.csv").write_text(f"{HEADER}lots.mean_kg,,1,,,,fit,\n{row}\n")
    with pytest.raises(InputError, match=f"seen.csv: row 3: .*{problem}"):
        town({"observed.file": tmp_path / "seen.csv"})


def test_a_first_row_with_a_bad_number_is_not_taken_for_a_header(town, tmp_path):
    rows = "lots.mean_kg,,about 80,,,kg,fit,\n" + "".join(OBSERVED.splitlines(keepends=True)[:4])
    (tmp_path / "seen.csv").write_text(HEADER + rows)
    with pytest.raises(InputError, match="'about 80' is not a number"):
        town({"observed.file": tmp_path / "seen.csv"})
