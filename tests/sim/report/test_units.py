import re

import pytest

import sim
from scenarios import InputError
from sim.report import write_report
from sim.report.words import number


def text_of(report):
    """What a reader sees above the list of inputs, whose keys stay metric."""
    page = re.sub(r"<(script|style)\b.*?</\1>", "", report.read_text(encoding="utf-8"), flags=re.S)
    return " ".join(re.sub(r"<[^>]+>", " ", page).split()).rpartition("What it rests on")[0]


def test_a_us_run_is_reported_in_miles_short_tons_gallons_and_dollars(town, tmp_path):
    totals = sim.run(town({"preset": "us-2024", "days": 2}), tmp_path).totals
    text = text_of(write_report(tmp_path))
    # NIST Handbook 44: a mile is 1.609344 km, a short ton 907.18474 kg, a gallon 3.785411784 litres.
    assert f"Truck distance {number(totals['vehicle_km'] / 1.609344)} miles" in text
    assert f"Goods ordered {number(totals['tonnes'] / 0.90718474)} short tons" in text
    assert f"{number(totals['fuel_l'] / 3.785411784)} gallons" in text
    assert f"{number(1000 * totals['co2_kg'] / totals['tonne_km'] * 1.459972)} g per ton-mile" in text
    assert f"Cost {number(totals['cost'])} USD" in text
    assert not re.search(r"\d km\b|litres|km²", text)

    text = text_of(write_report(tmp_path, "metric"))
    assert f"Truck distance {number(totals['vehicle_km'])} km" in text and "miles" not in text
    with pytest.raises(InputError, match="metric or us"):
        write_report(tmp_path, "imperial")


def test_a_comparison_names_its_money_and_flags_a_mix(town, tmp_path):
    quick = {"days": 1, "households.households": 0, "households.population": 0}
    dollars, euros = (town(quick | {"preset": name, "name": name}) for name in ("us-2024", "europe-2024"))
    comparison = sim.compare(dollars, euros, replications=1, out=tmp_path)
    km = comparison.table.set_index("metric").base["vehicle_km"]
    text = text_of(write_report(tmp_path))
    assert f"Truck distance, miles {number(km / 1.609344, 4)}" in text and "Money is in USD" in text
    assert any("us-2024 in USD, europe-2024 in EUR" in note for note in comparison.summary["notes"])
