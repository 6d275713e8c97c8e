import json

import numpy as np
import pytest
import shapely

import scenarios
from agents.state.streams import Streams
from agents.synthesis import synthesise

SCENARIO = """\
zones = { file = "zones.csv" }
households = { households = 0, population = 0, stores = 0 }
sectors.all = { establishments = "firms", employees = "10 * firms" }
commodities.goods = { shipper_sector = "all", receiver_sector = "all", tonnes_per_day = 200, beta = 0.01 }
"""
# In degrees about the zone's centre; a degree is 111 km.
SQUARE = [[[(-0.5, -0.5), (0.5, -0.5), (0.5, 0.5), (-0.5, 0.5), (-0.5, -0.5)]]]
HORSESHOE_AND_ISLE = [
    [
        [
            (-0.5, -0.5),
            (0.5, -0.5),
            (0.5, -0.3),
            (-0.3, -0.3),
            (-0.3, 0.3),
            (0.5, 0.3),
            (0.5, 0.5),
            (-0.5, 0.5),
        ]
    ],
    [[(0.8, 0), (0.9, 0), (0.9, 0.1), (0.8, 0.1)]],
]


def region(folder, firms, diagonal="", shape=None, area_km2=12_000, **overrides):
    """Two zones, 440 km apart."""
    (folder / "s.toml").write_text(SCENARIO)
    rows = [f"{code},0,{lon},{area_km2},{firms},{haul}" for code, lon, haul in (("A", 0, 25), ("B", 4, ""))]
    (folder / "zones.csv").write_text("\n".join(["zone,lat,lon,area_km2,firms,haul", *rows]))
    skim = f"origin,destination,distance_km\nA,A,{diagonal}\nA,B,560\nB,A,560\nB,B,{diagonal}\n"
    (folder / "skim.csv").write_text(skim)
    overrides["skims.file"] = "skim.csv"
    if shape:
        outline = shapely.MultiPolygon([shapely.Polygon(part[0]) for part in shape])
        features = [
            {"type": "Feature", "properties": {"zone": code}, "geometry": moved.__geo_interface__}
            for code, moved in (("A", outline), ("B", shapely.affinity.translate(outline, 4)))
        ]
        (folder / "zones.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
        overrides["zones.geometry"] = "zones.geojson"
    return scenarios.load(folder / "s.toml", data=folder, overrides=overrides)


def mean_hauls(scenario, seed=1):
    """By tonnes: inside A, inside B, and between them. Also where the establishments of A stand."""
    population = synthesise(scenario, Streams(seed, 1))
    sites, customers = population.sites, population.customers
    origin = population.shippers.site[customers.shipper]
    km, pair = sites.trips(origin, customers.site)[0], sites.zone[origin] + sites.zone[customers.site]
    ends = np.concatenate([origin, customers.site])
    means = [(km * customers.flow_kg_day)[pair == k].sum() for k in (0, 2, 1)]
    return np.array(means) / [
        max(customers.flow_kg_day[pair == k].sum(), 1e-9) for k in (0, 2, 1)
    ], sites.xy_km[ends[sites.zone[ends] == 0]]


@pytest.mark.parametrize("shape", [None, SQUARE, HORSESHOE_AND_ISLE], ids=["disc", "square", "horseshoe"])
@pytest.mark.parametrize("firms", [1, 3, 200])
@pytest.mark.parametrize("diagonal", [4, 40, 90, 250])  # the area suggests 73 km
def test_hauls_inside_a_zone_are_as_long_as_its_diagonal(tmp_path, shape, firms, diagonal):
    scenario = region(tmp_path, firms, diagonal, shape)
    for seed in range(3):
        hauls, xy_km = mean_hauls(scenario, seed)
        assert hauls[:2] == pytest.approx(diagonal, rel=0.03)
        if shape and diagonal < 250 and firms > 1:
            assert shapely.distance(scenario.zones.polygons[0], shapely.points(xy_km)).max() < 1e-6
    assert any("too long for the boundary" in note for note in scenario.notes) == (
        diagonal == 250 and bool(shape)
    )


def test_hauls_to_other_zones_still_follow_the_skim(tmp_path):
    assert mean_hauls(region(tmp_path, 200, 40))[0][2] == pytest.approx(560, rel=0.03)


def test_a_mean_haul_replaces_the_diagonal_where_it_is_given(tmp_path):
    scenario = region(tmp_path, 20, 60, **{"skims.mean_haul_km": "haul"})
    assert scenario.skims.distance_km.diagonal().tolist() == [25, 60]
    assert mean_hauls(scenario)[0][:2] == pytest.approx([25, 60], rel=0.03)


def test_a_zone_that_is_a_point_gets_its_haul_too(tmp_path):
    scenario = region(tmp_path, 5, 10, area_km2=0, **{"sectors.all.spread_km2": 0})
    assert mean_hauls(scenario)[0][:2] == pytest.approx(10, rel=0.03)


def test_without_a_diagonal_establishments_fill_the_zone(tmp_path):
    mean_in_disc_km = 128 / (45 * np.pi) * np.sqrt(12_000 / np.pi)
    assert mean_hauls(region(tmp_path, 1500))[0][:2] == pytest.approx(1.3 * mean_in_disc_km, rel=0.06)


def test_a_mean_haul_in_metres_is_refused(tmp_path):
    with pytest.raises(scenarios.InputError, match=r"mean_haul_km.*zone A.*check the unit"):
        region(tmp_path, 5, **{"skims.mean_haul_km": "1000 * haul"})
