import numpy as np
import pandas as pd
import pytest

from sim.accounts.emissions import ton_km_litres

SPEEDS = np.array([12, 15, 20, 25, 30, 40, 50, 60, 70, 80])
GRAMS_A_LITRE = {"diesel": 835, "petrol": 745}


@pytest.mark.parametrize(
    ("name", "file", "segment", "standard"),
    [
        ("light", "lcv", "Gasoline <3.5 t", "Euro 6"),
        ("van", "lcv", "Diesel <3.5 t", "Euro 6"),
        ("small", "hdv", "Rigid <=7.5 t", "Euro VI"),
        ("medium", "hdv", "Rigid 7.5 - 12 t", "Euro VI"),
        ("large", "hdv", "Rigid 20 - 26 t", "Euro VI"),
        ("heavy", "hdv", "Rigid 26 - 28 t", "Euro VI"),
    ],
)
def test_default_curves_follow_the_guidebook(town, public_data, name, file, segment, standard):
    vehicle = town().settings.vehicles[name]
    table = pd.read_csv(public_data(f"japan/emep_{file}_speed_curves.csv"))
    rows = table[(table.segment == segment) & (table.standard == standard)]
    assert len(rows) >= 3
    for _, row in rows.iterrows():
        published = row[[f"g_per_km_at_{v}" for v in SPEEDS]].to_numpy(float)
        curve = {"FC": vehicle.energy, "NOx": vehicle.nox_g, "PM": vehicle.pm_g}[row.pollutant]
        ours = curve.at(SPEEDS, row.get("load_pct", 0) / 100)
        if row.pollutant == "FC":
            np.testing.assert_allclose(ours * GRAMS_A_LITRE[vehicle.fuel], published, rtol=0.015)
        else:  # half load was not fitted, and NOx is not linear in the load
            np.testing.assert_allclose(ours, published, rtol=0.25 if row.get("load_pct") == 50 else 0.08)


def test_the_articulated_curves_follow_the_guidebook_less_closely(town, public_data):
    """Four coefficients fit a full articulated truck worse than a rigid one: 2.3% in fuel, 10.3% in NOx."""
    vehicle = town().settings.vehicles["articulated"]
    table = pd.read_csv(public_data("japan/emep_hdv_speed_curves.csv"))
    rows = table.query("segment == 'Articulated 34 - 40 t' and standard == 'Euro VI' and load_pct != 50")
    assert len(rows) == 6
    curves = {
        "FC": (vehicle.energy, 835, 0.025),
        "NOx": (vehicle.nox_g, 1, 0.11),
        "PM": (vehicle.pm_g, 1, 0.01),
    }
    for _, row in rows.iterrows():
        curve, grams, within = curves[row.pollutant]
        published = row[[f"g_per_km_at_{v}" for v in SPEEDS]].to_numpy(float)
        np.testing.assert_allclose(curve.at(SPEEDS, row.load_pct / 100) * grams, published, rtol=within)


def test_the_ton_km_formula_gives_the_official_table(town, public_data):
    fuels = town().settings.fuels
    for row in pd.read_csv(public_data("japan/tonkm_default_load.csv")).itertuples():
        km = np.array([1000 / (row.payload_median_kg * row.load_factor_pct / 100)])  # for one tonne-km
        litres = ton_km_litres(fuels[row.fuel].ton_km, np.ones(1), km, row.payload_median_kg)
        assert litres.item() == pytest.approx(row.l_per_tkm_2015, rel=0.01)
