import gzip
import json
import zipfile

import numpy as np
import pyogrio.raw
import pytest
import shapely
from numpy.testing import assert_allclose

import scenarios
from scenarios.errors import InputError
from scenarios.region.gis.projection import Projection
from scenarios.region.zones.reading import ZonesSpec, read_zones

# Two 10 km squares in UTM zone 30. Its false origin, (500000, 0), is where 3° W meets the equator.
SQUARES = [shapely.box(495e3, -5e3, 505e3, 5e3), shapely.box(505e3, -5e3, 515e3, 5e3)]
UTM = "EPSG:32630"


def write(path, shapes=SQUARES, crs=UTM, layer=None, encoding=None, **fields):
    fields = {"zone": ["01", "02"], "people": [10, 20]} | fields
    values = [np.array(v, dtype=object if isinstance(v[0], str) else None) for v in fields.values()]
    pyogrio.raw.write(
        path,
        shapely.to_wkb(shapes),
        values,
        list(fields),
        crs=crs,
        layer=layer,
        encoding=encoding,
        geometry_type="Polygon",
    )
    return path


def zipped(folder, pattern="*.???", inside="data/"):
    files = list(folder.glob(pattern))
    with zipfile.ZipFile(folder / "zones.zip", "w") as archive:
        for file in files:
            archive.write(file, inside + file.name)
            archive.writestr(f"__MACOSX/{inside}._{file.name}", "")
    return folder / "zones.zip"


def read(file, boundaries=None, **keys):
    return read_zones(ZonesSpec(file=file.name, **keys), file, boundaries)


def assert_the_squares(zones):
    assert zones.ids == ["01", "02"]
    assert zones.quantity("people").tolist() == [10, 20]
    assert_allclose([zones.lon[0], zones.lat[0]], [-3, 0], atol=1e-6)
    assert_allclose(zones.area_km2, 100, rtol=0.01)


@pytest.mark.parametrize("name", ["z.shp", "z.gpkg", "z.geojson"])
@pytest.mark.parametrize("pack", [False, True])
def test_a_projected_gis_file_is_the_zone_table_or_its_boundaries(tmp_path, name, pack):
    file = write(tmp_path / name)
    file = zipped(tmp_path, "z.*") if pack else file
    (tmp_path / "t.csv").write_text("zone,people\n02,20\n01,10\n")
    for zones in (read(file), read(tmp_path / "t.csv", file)):
        assert_the_squares(zones)
        assert zones.notes == []


def test_gzipped_geojson_is_a_zone_table(tmp_path):
    (tmp_path / "z.gz").write_bytes(gzip.compress(write(tmp_path / "z.geojson").read_bytes()))
    assert_the_squares(read(tmp_path / "z.gz"))


@pytest.mark.parametrize("kind", ["package", "zip"])
def test_one_of_several_layers_must_be_chosen(tmp_path, kind):
    for layer, people in (("old", [1, 2]), ("new", [10, 20])):
        file = write(tmp_path / (f"{layer}.shp" if kind == "zip" else "z.gpkg"), layer=layer, people=people)
    file = zipped(tmp_path) if kind == "zip" else file
    with pytest.raises(InputError, match="has 2 layers; set layer"):
        read(file)
    with pytest.raises(InputError, match="did you mean 'new'"):
        read(file, layer="neww")
    assert_the_squares(read(file, layer="new"))


def test_a_shapefile_without_its_prj_needs_crs(tmp_path):
    file = write(tmp_path / "z.shp")
    (tmp_path / "z.prj").unlink()
    with pytest.raises(InputError, match=r"\.prj.*set crs"):
        read(file)
    assert_the_squares(read(file, crs=32630))
    (tmp_path / "z.dbf").unlink()
    with pytest.raises(InputError, match=r"lacks its \.dbf"):
        read(file)


def test_degrees_without_a_prj_are_taken_as_such_and_never_as_metres(tmp_path):
    file = write(tmp_path / "z.shp", [shapely.box(5, 50, 6, 51), shapely.box(6, 50, 7, 51)], "EPSG:4326")
    (tmp_path / "z.prj").unlink()
    assert "set crs" in read(file).notes[0]
    with pytest.raises(InputError, match="look like degrees"):
        read(file, crs=UTM)


@pytest.mark.parametrize(
    ("encoding", "names"),
    [("cp932", ["千代田区", "中央区"]), ("utf-8", ["千代田区", "Ávila"]), ("cp1252", ["León", "Ávila"])],
)
@pytest.mark.parametrize("stated", [True, False])
def test_a_shapefiles_text_is_decoded_with_or_without_a_cpg(tmp_path, encoding, names, stated):
    file = write(tmp_path / "z.shp", encoding=encoding, name=names)
    if not stated:
        (tmp_path / "z.cpg").unlink()
    assert read(file).names == read(file, encoding=encoding).names == names


def test_long_codes_in_a_field_of_reals_stay_whole(tmp_path):
    zones = read(write(tmp_path / "z.gpkg", zone=[490351001001.0, 490351001002.0]))
    assert zones.ids == ["490351001001", "490351001002"]


def test_the_parts_of_a_zone_count_once_and_must_agree_in_what_is_used(tmp_path):
    zones = read(write(tmp_path / "z.shp", zone=["a", "a"], people=[10, 10], jobs=[1, 2]))
    assert zones.quantity("people").tolist() == [10]
    assert_allclose(zones.area_km2, [200], rtol=0.01)
    with pytest.raises(InputError, match="zone a differ in 'jobs'"):
        zones.quantity("2 * jobs")


def test_a_table_may_give_x_and_y_in_any_system(tmp_path):
    (tmp_path / "t.csv").write_text("zone,people,x,y,area_km2\n01,10,500000,0,100\n02,20,510000,0,100\n")
    assert_the_squares(read(tmp_path / "t.csv", crs=UTM))


@pytest.mark.parametrize("first", [0, 1])
def test_a_row_number_is_not_taken_for_the_code(tmp_path, first):
    codes = [6, 5, 4, 3, 2, 1]
    features = [
        {"id": k + first, "properties": {"TAZ": code}, "geometry": shapely.Point(code, 50).__geo_interface__}
        for k, code in enumerate(codes)
    ]
    (tmp_path / "z.json").write_text(json.dumps({"features": features}))
    (tmp_path / "t.csv").write_text("zone,n\n" + "".join(f"{code},1\n" for code in codes))
    with pytest.raises(InputError, match=r'row number.*geometry_id = "TAZ"'):
        read(tmp_path / "t.csv", tmp_path / "z.json")
    assert read(tmp_path / "t.csv", tmp_path / "z.json", geometry_id="TAZ").lon.tolist() == sorted(codes)


@pytest.mark.parametrize(("west", "east"), [(-181, -179), (179, 181), (179, -179)])
def test_a_boundary_may_cross_the_date_line_however_it_is_written(tmp_path, west, east):
    shapes = [shapely.box(west, -1, east, 1), shapely.box(-179, -1, -177, 1)]
    zones = read(write(tmp_path / "z.shp", shapes, "EPSG:4326"))
    assert_allclose(np.abs(zones.lon), [180, 178])
    assert_allclose(zones.area_km2, (2 * 111.195) ** 2, rtol=0.001)


def test_the_plane_keeps_distance_and_bearing_from_its_centre_and_can_be_undone():
    plane = Projection(lat=0, lon=179)
    points = np.array([[-171.0, 0], [179, -20], [179, 0]])
    assert_allclose(plane(points), np.array([[10, 0], [0, -20], [0, 0]]) * 111.19508, atol=1e-3)
    assert_allclose(plane.lon_lat(plane(points)), points, atol=1e-9)
    assert_allclose(Projection(0, -3)(np.array([[5e5, 0]]), UTM), [[0, 0]], atol=1e-6)


def test_a_change_to_a_shapefiles_attributes_changes_its_hash(tmp_path):
    (tmp_path / "s.toml").write_text(
        'format_version = 1\n[zones]\nfile = "z.shp"\ncolumns = {population = "people", households = 4}\n'
    )
    hashes = set()
    for people in ([10, 20], [10, 30]):
        write(tmp_path / "z.shp", people=people)
        hashes.add(scenarios.load(tmp_path / "s.toml").sha256["zones.file"])
    assert len(hashes) == 2
