import json
import pickle

import numpy as np
import pytest
import shapely
from numpy.testing import assert_allclose

from scenarios.errors import InputError
from scenarios.region.zones.reading import ZonesSpec, read_zones

KM_PER_DEGREE = 111.195


@pytest.fixture
def read(tmp_path):
    def write_and_read(table, features=None, **keys):
        (tmp_path / "zones.csv").write_text(table, encoding="utf-8")
        geometry = None
        if features is not None:
            geometry = tmp_path / "zones.geojson"
            geometry.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
        return read_zones(ZonesSpec(file="zones.csv", **keys), tmp_path / "zones.csv", geometry)

    return write_and_read


def square(code, lon, lat, side=0.1, key="code"):
    outline = shapely.box(lon - side / 2, lat - side / 2, lon + side / 2, lat + side / 2)
    return {"type": "Feature", "properties": {key: code}, "geometry": outline.__geo_interface__}


def test_zones_are_sorted_as_text_whatever_the_row_order(read):
    zones = read("zone,name,people\n2,Two,20\n10,,100\n０1,One,0\n")
    assert zones.ids == ["01", "10", "2"]
    assert zones.names == ["One", "10", "Two"]
    assert zones.quantity("people").tolist() == [0, 100, 20]
    assert zones.xy_km is None
    assert np.isnan(zones.area_km2).all()
    assert zones.landmass.tolist() == [0, 0, 0]


def test_index_forgives_leading_zeros_only_where_the_match_is_unique(read):
    zones = read("zone,n\n007,1\n01,1\n001,1\nNA,1\n")
    assert [zones.index(code) for code in ("7", 7, "01", "NA")] == [1, 1, 2, 3]
    with pytest.raises(InputError, match=r"no zone '1'.*did you mean"):
        zones.index("1")


def test_columns_map_convert_and_build_on_each_other(read):
    columns = {
        "population": "pop * 1000",
        "density": "population / 2",
        "name": "Label",
        "landmass": "where(startswith(zone, '19'), zone, 'main')",
    }
    table = "Code,Label,POP\nR11,007,1.5\nR12,008,2\nR19,009,3\nR20,010,bad\n"
    zones = read(table, id="code", strip_prefix="R", keep_prefixes=["1"], columns=columns)
    assert zones.quantity("density").tolist() == [750, 1000, 1500]
    assert zones.quantity(3).tolist() == [3, 3, 3]
    assert zones.names == ["007", "008", "009"]
    assert zones.landmass[0] == zones.landmass[1] != zones.landmass[2]
    assert "Population" in zones
    assert "pop" in zones
    assert "jobs" not in zones


@pytest.mark.parametrize(
    "total", ["Total,,30", "全国,,30", "00000,全　国,30", ",Grand total,30", "99,合計,30"]
)
def test_a_total_row_is_not_a_zone(read, total):
    zones = read(f"zone,name,people\n{total}\n1,North,10\n2,South,20\n")
    assert zones.ids == ["1", "2"]
    assert "row 2 as a total" in zones.notes[0]


@pytest.mark.parametrize(("name", "kept"), [("All areas", False), ("東京都計", False), ("Capital", True)])
def test_a_row_that_sums_the_others_is_a_total_if_its_name_agrees(read, name, kept):
    zones = read(f"zone,name,people,jobs\n1,All Saints,10,4\n2,South,25,7\n3,East,5,1\n9,{name},40,12\n")
    assert zones.ids == ["1", "2", "3"] + ["9"] * kept
    assert ("row 5 is taken as zone 9" if kept else "row 5 as a total") in zones.notes[0]


@pytest.mark.parametrize("name", ["総人口（人）", "Residents in 2020", "Residents (all)", "pop-2020", "2020"])
def test_a_mapping_may_name_any_column_as_it_is_written(read, name):
    zones = read(f"Title\nzone,{name}\na,7\nb,9\n", columns={"population": name, "twice": "2 * population"})
    assert zones.quantity("twice").tolist() == [14, 18]


def test_a_category_called_total_is_not_a_total_row(read):
    assert read("zone,sex,people\n0,Total,10\n1,Total,20\n").ids == ["0", "1"]


def test_every_bad_quantity_is_named_with_row_and_zone(read):
    zones = read("zone,people\nc,-5\nb,X\na,inf\nd,1\n")
    with pytest.raises(InputError) as caught:
        zones.quantity("people")
    assert [problem.split("zones.csv: ")[1][:30] for problem in caught.value.problems] == [
        "row 2, zone c: people = -5 sho",
        "row 3, zone b: people is missi",
        "row 4, zone a: people = inf sh",
    ]


def test_problems_of_different_kinds_come_together(read):
    table = "zone,pop,area_km2,lat,lon\na,1,-2,35,139\na,1,1,35,139\n,1,1,35,139\nb,1,1,139,35\n"
    with pytest.raises(InputError) as caught:
        read(table, columns={"population": "popp", "twice": "2 * population"})
    expected = [
        "row 4 has no code",
        "row 3 repeats zone a of row 2",
        "mean 'pop'",
        "area_km2 = -2",
        "swapped",
    ]
    assert len(caught.value.problems) == len(expected)
    assert all(part in problem for part, problem in zip(expected, caught.value.problems, strict=True))


@pytest.mark.parametrize(
    ("table", "keys", "message"),
    [
        ("zones,n\na,1\n", {}, "set id .* did you mean 'zones'"),
        ("zone,n\n", {}, "has no zones"),
        ("zone,n\nR11,1\n", {"keep_prefixes": ["11"]}, "no zone code starts with '11'"),
        ("zone,n\n1100,1\n11100,1\n", {"keep_prefixes": ["11"]}, "lost the leading zero of 01100"),
        ("zone,lat\na,1\n", {}, "no 'lon'"),
        ("zone,lat,lon\na,1,1\nb,,\n", {}, "row 3, zone b: has no position"),
        ("zone,lat,lon\na,3950000,380000\n", {}, "not degrees"),
        ("zone,lat,lon\na,52,5\nb,52.1,5\nc,52,5.1\nd,5,52\n", {}, "zone d.* swapped"),
        ("zone,x_km,y_km\na,0,0\nb,45000,0\n", {}, "metres"),
        ("zone,n\n" + "".join(f"z{i},1\n" for i in range(10_001)), {}, "limit of 10,000"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_bad_tables_are_refused(read, table, keys, message):
    with pytest.raises(InputError, match=message):
        read(table, **keys)


def test_degrees_are_projected_to_km_also_across_the_date_line(read):
    zones = read("zone,Latitude,Longitude\ne,0,-179.5\nn,0.5,180\ns,-0.5,180\nw,0,179.5\n")
    assert_allclose(zones.xy_km / KM_PER_DEGREE, [[0.5, 0], [0, 0.5], [0, -0.5], [-0.5, 0]], atol=1e-5)


def test_planar_coordinates_are_kept(read):
    zones = read("zone,x_km,y_km,area_km2\na,-1,2,0\nb,3,4,5\n")
    assert zones.xy_km.tolist() == [[-1, 2], [3, 4]]
    assert zones.area_km2.tolist() == [0, 5]
    assert zones.lat is None


def test_features_are_united_and_give_position_and_area(read):
    features = [square("a", 10.3, 0, 0.05), square("a", 10, 0), square("b", 10.5, 0), square("far", 5e5, 0)]
    zones = pickle.loads(pickle.dumps(read("zone,area_km2\na,\nb,100\n", features)))
    assert_allclose(zones.lon, [10, 10.5])
    assert_allclose(zones.quantity("area_km2"), [0.0125 * KM_PER_DEGREE**2, 100], rtol=1e-4)
    assert shapely.contains_xy(zones.polygons, *zones.xy_km.T).all()


def test_a_zone_without_a_feature_needs_coordinates(read):
    zones = read("zone,lat,lon\na,,\nb,1,11\n", [square("a", 10, 0)])
    assert zones.polygons[1] is None
    assert_allclose(zones.lat, [0, 1], atol=1e-9)
    with pytest.raises(InputError, match="zone b: has no position"):
        read("zone,n\na,1\nb,1\n", [square("a", 10, 0)])


def test_a_ring_shaped_or_self_crossing_outline_holds_its_point(read):
    ring = shapely.box(0, 0, 1, 1).difference(shapely.box(0.1, 0.1, 0.9, 0.9))
    bow = shapely.Polygon([(2, 0), (3, 1), (3, 0), (2, 1)])
    features = [{"id": code, "geometry": s.__geo_interface__} for code, s in (("a", ring), ("b", bow))]
    zones = read("zone,n\na,1\nb,1\n", features)
    assert shapely.contains_xy(zones.polygons, *zones.xy_km.T).all()


@pytest.mark.parametrize(("in_table", "in_features"), [("1101", "01101"), ("01101", 1101), ("01101", 1101.0)])
def test_lost_zeros_are_restored_with_a_note(read, in_table, in_features):
    zones = read(f"zone,n\n{in_table},1\n", [square(in_features, 141, 43, key="N03")], geometry_id="N03")
    assert zones.ids == ["01101"]
    assert zones.polygons[0] is not None
    assert "leading zeros" in zones.notes[0]


@pytest.mark.parametrize(
    ("table", "feature", "message"),
    [
        ("zone,lat,lon\na,5,52\n", square("a", 5, 52), "swapped.*its boundary"),
        ("zone,lat,lon\na,48,5\n", square("a", 5, 52), "outside the zone's boundary"),
        ("zone,n\na,1\n", square("a", 380_000, 3_950_000), "projected"),
        ("zone,n\na,1\n", square("a", 35, 139), "longitude first"),
        ("zone,n\na,1\n", square("a", 5, 52, key="ref"), "set geometry_id.*ref"),
        ("zone,n\na,1\n", square("b", 5, 52), "no value of the property 'code'"),
        (
            "zone,n\na,1\n",
            square("a", 5, 52) | {"geometry": {"type": "Polygon", "coordinates": 3}},
            "cannot be",
        ),
        ("zone,area_km2\na,12364\n", square("a", 0, 0), "100 times the area"),
    ],
)
def test_boundaries_that_do_not_fit_are_refused(read, table, feature, message):
    with pytest.raises(InputError, match=message):
        read(table, [feature])


def test_the_published_japanese_table_gives_the_tokyo_area(public_data):
    spec = ZonesSpec(
        file="",
        id="SSDSE-A-2026",
        strip_prefix="R",
        keep_prefixes=["11", "12", "13", "14"],
        columns={"population": "A1101", "area_km2": "B1101 / 100", "name": "Municipality"},
    )
    table = public_data("japan/as_published/SSDSE-A-2026.csv")
    zones = read_zones(spec, table, public_data("japan/municipalities_tokyo_area.geojson"))
    assert len(zones) == 212
    assert zones.names[zones.index("13101")] == "千代田区"
    assert zones.quantity("population").sum() == pytest.approx(36.9e6, rel=0.001)
    assert sum(polygon.area for polygon in zones.polygons) == pytest.approx(zones.area_km2.sum(), rel=0.01)
