import csv
import json

import numpy as np
import openmatrix
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest
import shapely
from shapely.geometry import shape

from sim.export import export, spreadsheets


@pytest.fixture(scope="module")
def exported(results, tmp_path_factory):
    out = tmp_path_factory.mktemp("export")
    export(results.folder, out)
    return out


def cells(path, **options):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file, **options))


def test_csv_holds_every_row_and_tells_excel_its_encoding(results, exported):
    assert all(path.read_bytes().startswith(b"\xef\xbb\xbf") for path in exported.glob("*/*.csv"))
    tours = pd.read_csv(exported / "csv" / "tours.csv")
    assert tours.km.tolist() == pytest.approx(results.tours.km.tolist())
    for name in ("emissions", "emissions_by_hour", "by_day"):
        co2_kg = pd.read_csv(exported / "csv" / f"{name}.csv").co2_kg.sum()
        assert co2_kg == pytest.approx(results.totals["co2_kg"])


def test_a_name_like_a_formula_stays_text(exported, names):
    by_code = {row[0]: row[1] for row in cells(exported / "csv" / "zones.csv")}
    assert {code: by_code[code] for code in names} == names | {"02": "'=1+1"}
    assert not any(c.startswith("=") for path in exported.glob("*/*.csv") for row in cells(path) for c in row)
    sheet = openpyxl.load_workbook(exported / "csv" / "results.xlsx")["zones"]
    assert [(cell.value, cell.data_type) for cell in sheet[3][:2]] == [("02", "s"), ("=1+1", "s")]


def test_only_text_that_a_spreadsheet_would_run_is_marked(tmp_path):
    texts = ["=A1", "+1", "-1", "@x", "\t=1", " =1", "＝1", "a=b", 'say "hi", twice\nover']
    table = pa.table({"text": texts, "number": [-1.5] * 9, "key": [2**62] * 9})
    spreadsheets.write_csv([table], tmp_path / "t.csv", decimal_comma=True)
    rows = cells(tmp_path / "t.csv", delimiter=";")[1:]
    assert [row[0] for row in rows] == [f"'{text}" for text in texts[:7]] + texts[7:]
    assert rows[0][1:] == ["-1,5", "#4611686018427387904"]


@pytest.mark.parametrize(("sizes", "parts"), [([0], [0]), ([4, 0], [4]), ([3, 0, 7], [4, 4, 2])])
def test_a_table_too_long_for_a_sheet_is_split(tmp_path, monkeypatch, sizes, parts):
    monkeypatch.setattr(spreadsheets, "SHEET_ROWS", 4)
    pieces = np.split(np.arange(sum(sizes)), np.cumsum(sizes)[:-1])
    spreadsheets.write_csv([pa.table({"n": piece}) for piece in pieces], tmp_path / "t.csv")
    files = [pd.read_csv(path).n.tolist() for path in sorted(tmp_path.iterdir(), key=lambda path: path.stem)]
    assert [len(rows) for rows in files] == parts
    assert [n for rows in files for n in rows] == list(range(sum(sizes)))


def test_geojson_lies_where_the_input_did(mapped, tmp_path):
    export(mapped.folder, tmp_path, formats=["geojson"])
    layer = json.loads((tmp_path / "geojson" / "zones.geojson").read_text(encoding="utf-8"))
    shapes = {zone["properties"]["zone"]: shape(zone["geometry"]) for zone in layer["features"]}
    assert shapes["012"].bounds == pytest.approx((139.1, 35, 139.2, 35.1), abs=1e-5)
    assert shapes["020"].contains(shapely.Point(139.15, 35.4))
    assert all(part.exterior.is_ccw for outline in shapes.values() for part in outline.geoms)
    assert "crs" not in layer
    (flow,) = json.loads((tmp_path / "geojson" / "flows.geojson").read_text())["features"]
    assert flow["geometry"]["coordinates"] == [[139.05, 35.05], [139.25, 35.05]]
    assert flow["properties"]["tonnes"] == pytest.approx(mapped.totals["tonnes"])


def test_zones_without_degrees_are_points_on_their_own_plane(exported, names):
    layer = json.loads((exported / "geojson" / "zones.geojson").read_text(encoding="utf-8"))
    assert "kilometre" in layer["crs"]["properties"]["name"]
    second = layer["features"][1]
    assert (second["geometry"]["coordinates"], second["properties"]["name"]) == ([9, 2], names["02"])


def test_omx_counts_each_truck_leg_once_in_the_usual_periods(results, exported):
    legs = results.table("legs").query("mode == 'truck' and km > 0")
    assert legs.depart_h.max() > 48
    with openmatrix.open_file(str(exported / "omx" / "trips.omx")) as file:
        total = sum(np.array(file[name]).sum() for name in file.list_matrices())
        assert list(file.mapping("zone")) == [1, 2, 3, 4, 5, 6, 7]
    assert total == pytest.approx(legs.expansion.sum() / 2 / 2)


def test_omx_follows_the_periods_and_days_asked_for(freightsim, results, tmp_path):
    options = ["--format", "omx", "--period", "late=12:30-8", "--days", "2"]
    assert freightsim("export", results.folder, "--out", "x", *options)[0] == 0
    legs = results.table("legs").query(
        "mode == 'truck' and km > 0 and (24 <= depart_h % 48 < 32 or 36.5 <= depart_h % 48)"
    )
    expected = legs.groupby(["vehicle_type", "from_zone", "to_zone"]).expansion.sum() / 2
    codes = results.zones.zone.tolist()
    with openmatrix.open_file(str(tmp_path / "x" / "omx" / "trips.omx")) as file:
        found = {
            (name.removesuffix("_late"), codes[i], codes[j]): trips
            for name in file.list_matrices()
            for (i, j), trips in np.ndenumerate(file[name][:])
            if trips
        }
    assert len(found) > 5
    assert found == pytest.approx(expected.to_dict())


def test_omx_keeps_zone_codes_that_are_numbers(mapped, tmp_path):
    export(mapped.folder, tmp_path, formats=["omx"])
    with openmatrix.open_file(str(tmp_path / "omx" / "trips.omx")) as file:
        assert list(file.mapping("zone")) == [11, 12, 13, 20]


def test_bad_options_are_all_reported_and_nothing_is_written(freightsim, results, tmp_path):
    options = ["--format", "shp", "--table", "leg", "--period", "am=7-25", "--days", "1-9"]
    status, text = freightsim("export", results.folder, "--out", "x", *options)
    assert status == 2
    assert all(words in text for words in ("shp", "did you mean 'legs'", "am=7-25", "from 1 to 2"))
    assert not (tmp_path / "x").exists()


def test_an_earlier_export_is_replaced_only_when_asked(freightsim, mapped, tmp_path):
    (tmp_path / "csv").mkdir()
    for name in ("tours-part2.csv", "mine.csv"):
        (tmp_path / "csv" / name).write_text("old")
    command = ["export", mapped.folder, "--out", ".", "--format", "csv"]
    assert freightsim(*command)[0] == 2
    assert freightsim(*command, "--overwrite")[0] == 0
    assert not (tmp_path / "csv" / "tours-part2.csv").exists()
    assert (tmp_path / "csv" / "mine.csv").read_text() == "old"
