import gzip
import pickle
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from scenarios.errors import InputError
from scenarios.parsing import decoding
from scenarios.parsing.documents import validate
from scenarios.parsing.expressions import parse
from scenarios.tables import TableOptions, grid, read_table

CLEAN = "zone,people,area\n01,1200,3.5\n02,35,12.25\n10,0,0.5\n"
HEADER, BODY = CLEAN.split("\n", 1)


@pytest.fixture
def read(tmp_path):
    def write_and_read(content, expect=(), **options):
        path = tmp_path / "table.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, TableOptions(**options), expect=expect)

    return write_and_read


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return book


def assert_clean(table):
    assert table.text("zone").tolist() == ["01", "02", "10"]
    assert table["people"].tolist() == [1200, 35, 0]
    assert table["area"].tolist() == [3.5, 12.25, 0.5]


FORMS = {
    "clean": CLEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    "utf-8 mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "mac line ends": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.strip(),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "thousands commas": CLEAN.replace("1200", '"1,200"'),
    "thousands points": CLEAN.replace(",", ";").replace(".", ",").replace("1200", "1.200"),
    "thousands spaces": CLEAN.replace("1200", "1\u202f200"),
    "full-width digits": CLEAN.replace("1200", "１，２００").replace("3.5", "３．５"),
    "declared delimiter": "sep=;\n" + CLEAN.replace(",", ";"),
    "guarded zeros": CLEAN.replace("01", '="01"'),
    "padding": CLEAN.replace(",", " , "),
    "header case": " ZONE ,People\u3000,Ａｒｅａ\n" + BODY,
    "trailing delimiters": CLEAN.replace("\n", ",,\n"),
    "empty first column": "".join(f",{line}\n" for line in CLEAN.split()),
    "titles": "Census, 2020\nTable 3\n\n" + CLEAN,
    "padded titles": "Census,,\n,,\n" + CLEAN,
    "title like a column": "Zone\n" + CLEAN,
    "units row": f"{HEADER}\n,persons,km2\n{BODY}",
    "three header rows": f"{HEADER}\n,2020,2024\n地域,総人口,面積\n{BODY}",
    "blank rows": CLEAN.replace("\n", "\n\n,,\n"),
    "footnotes": CLEAN + "\nSource: Statistics Bureau, 2020\n* provisional\nAll figures are rounded.\n",
    "japanese footnotes": CLEAN + "注1）速報値,,\n資料：総務省,,\n",
    "comment": CLEAN.replace("02,", "# the north\n02,"),
    "repeated header": CLEAN.replace("02,", f"{HEADER}\n02,"),
}


@pytest.mark.parametrize("expect", [(), ("zone", "people")])
@pytest.mark.parametrize("form", FORMS)
def test_every_form_reads_like_the_clean_file(read, form, expect):
    assert_clean(read(FORMS[form], expect))


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp932", ["千代田区", "港"]),
        ("cp932", ["さいたま市", "A地区"]),
        ("cp1252", ["Köln", "Zürich"]),
        ("cp1252", ["Évry", "Conceição"]),
        ("cp1252", ["Orléans", "L’Isle"]),
    ],
)
def test_code_pages_are_told_apart(read, encoding, names):
    table = read(f"name,n\n{names[0]},1\n{names[1]},2\n".encode(encoding))
    assert table.text("name").tolist() == names
    assert encoding in table.notes[0]


def test_an_unknown_code_page_needs_the_option(read):
    content = "name,n\n東京都,1\n".encode("euc-jp")
    with pytest.raises(InputError, match=r"row 2 .* set encoding"):
        read(content)
    assert read(content, encoding="euc-jp").text("name").tolist() == ["東京都"]


@pytest.mark.parametrize("cell", ["", "-", "－", "…", "...", "X", "x", "S", "NA", "n/a", "***", "(D)"])
def test_placeholders_are_missing_and_never_zero(read, cell):
    assert_array_equal(read(f"id,n\na,1\nb,{cell}\nc,3\n")["n"], [1, np.nan, 3])


def test_letters_stay_in_a_text_column_but_na_is_missing(read):
    assert read("id,size\n1,S\n2,M\n3,NA\n4,X\n")["size"].tolist() == ["S", "M", "", "X"]


def test_signs_exponents_and_truth_values(read):
    table = read("a,b\n−1.5,TRUE\n▲2,false\n1e3,True\n")
    assert table["a"].tolist() == [-1.5, -2, 1000]
    assert table["b"].tolist() == [1, 0, 1]


@pytest.mark.parametrize(
    "cell", ["12 kg", "1O", "12%", "12¹", "1.2.3", '"1,2,3"', "0x10", "1_000", "#DIV/0!"]
)
def test_a_stray_cell_among_numbers_is_named(read, cell):
    with pytest.raises(InputError, match=r"table.csv: row 3, column 'n': '.+' is not a number"):
        read(f"id,n\na,1\nb,{cell}\nc,3\n")["n"]


def test_many_bad_cells_are_counted(read):
    with pytest.raises(InputError, match="and 15 more"):
        read("id,n\n" + "a,1\n" + "a,bad\n" * 25).numbers("n")


@pytest.mark.parametrize(
    ("content", "decimal", "value"),
    [("a;n\nx;1.234\n", ",", 1234), ("a;n\nx;1,234\n", ",", 1.234), ("a\tn\nx\t1,234\n", ".", 1234)],
)
def test_a_mark_that_could_be_either_needs_the_option(read, content, decimal, value):
    with pytest.raises(InputError, match=r"row 2.* ambiguous.* set decimal"):
        read(content)["n"]
    assert read(content, decimal=decimal)["n"].tolist() == [value]


def test_one_column_cannot_mix_decimal_marks(read):
    with pytest.raises(InputError, match=r"row 4.*'3.5'"):
        read("a;n\nx;1,5\ny;2,5\nz;3.5\n")["n"]


def test_a_list_of_answers_does_not_turn_decimals_into_thousands(read):
    with pytest.raises(InputError, match="ambiguous"):
        read('answers,n\n"1,2",1.234\n')["n"]


@pytest.mark.parametrize(
    "rows",
    [
        ["North,unknown,unknown", "South,1,2", "East,3,4"],
        ["North,1,2", "South,3,4", "New York,,"],
        ["North,1,2", "South,3,4", "", "East"],
        ["1,1,2", "2,3,4", "3x,,"],
        ["#1,1,2", "#2,3,4", "#3,5,6"],
        ["North,-,-", "South,1,2", "Notes,5,6"],
        ["New York,unknown,", "South,1,2", "Isle of Man East,,"],
        ["A1,unknown,", "2,1,2", "3,3,4"],
        [",7,8", "South,1,2", "East,5,6"],
    ],
)
def test_a_doubtful_first_or_last_row_is_kept(read, rows):
    table = read("\n".join(["name,a,b", *rows]))
    assert table.text("name").tolist() == [row.split(",")[0] for row in rows if row]


def test_rows_left_out_are_noted_and_lines_are_those_of_the_file(read):
    table = read('Title\n\nid,n\n,kg\n"two\nlines",1\n\nb,2\nSource: us\n')
    assert table.rows.tolist() == [5, 8]
    assert [note.split(": left out ")[1][:5] for note in table.notes] == ["row 1", "row 4", "row 9"]


def test_data_above_the_header_is_refused(read):
    content = "01,5,6\n" + CLEAN
    with pytest.raises(InputError, match=r"row 1 .* header_row = 2"):
        read(content, ["zone", "people"])
    assert_clean(read(content, header_row=2))


def test_a_wanted_name_among_the_data_is_not_the_header(read):
    assert read("mode,cost\nroad,1\nrail,2\nsea,3\n", ["rail"]).columns == ["mode", "cost"]


def test_the_header_row_that_holds_the_wanted_names_is_used(read):
    assert read(FORMS["three header rows"], ["地域", "総人口"])["総人口"].tolist() == [1200, 35, 0]


def test_a_name_merged_over_two_columns_is_neither_of_them(read):
    table = read("zone,people,,area\n,male,female,\n1,2,3,4\n2,5,6,7\n", ["zone"])
    assert table.columns == ["zone", "people male", "people female", "area"]


def test_stated_layout_is_obeyed(read):
    assert_clean(read(f"a,b,c\n{HEADER}\n0,1,2\n{BODY}", header_row=2, skip_rows=1))
    assert_clean(read(CLEAN.replace(",", "   "), delimiter=" "))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("id,n\na,1\nb,1,200\nc,3\n", r"row 3 .* has 3 cells but the header in row 1 has 2"),
        ("a,b\n1,2,3\n4,5,6\n", r"row 2 .* has 3 cells"),
        ('id,n\n"a,1\nb,2\nc,3\n', "row 2 .* quotation mark"),
        ('id,n\n"a,1\nb,2\n"c,3\n', "row 2 .* quotation mark"),
        (b"\xd0\xcf\x11\xe0abc", r"\.xls"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-12], "damaged gzip"),
        (b"PK\x03\x04abc", "damaged workbook"),
        (b"PAR1\0abc", "damaged Parquet"),
    ],
)
def test_broken_files_are_refused_with_the_cause(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_unknown_and_doubled_columns_are_refused_when_asked_for(read):
    table = read("people,n,n\n1,2,3\n")
    assert table["people"].tolist() == [1]
    with pytest.raises(InputError, match="did you mean 'people'"):
        table["peple"]
    with pytest.raises(InputError, match="2 columns named 'n'"):
        table["n"]


def test_spaces_and_brackets_in_a_name_match_underscores(read):
    assert read("Zone,Area (km2)\na,2\n")["area_km2"].tolist() == [2]


def test_size_limits(read, tmp_path, monkeypatch):
    monkeypatch.setattr(decoding, "MAX_BYTES", 10_000)
    with pytest.raises(InputError, match="once unpacked"):
        read(gzip.compress(b"a,b\n" * 5000, mtime=0))
    with zipfile.ZipFile(tmp_path / "big.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", " " * 20_000)
    with pytest.raises(InputError, match="once unpacked"):
        read_table(tmp_path / "big.xlsx")
    monkeypatch.setattr(grid, "MAX_CELLS", 10)
    with pytest.raises(InputError, match="over the limit"):
        read(CLEAN)


@pytest.mark.parametrize("odd", ["", '"two\nlines",7\n', "short\n", "\n", "id,n\n"])
def test_a_long_file_keeps_every_row_and_line(read, odd):
    before, after = ("".join(f"r{i},{i}\n" for i in part) for part in (range(200), range(200, 400)))
    table = read(f"Title\nid,n\n{before}{odd}{after}Source: us\n")
    regular = table.take(np.char.startswith(table.text("id"), "r"))
    assert regular["n"].tolist() == list(range(400))
    assert regular.rows[[0, 199, -1]].tolist() == [3, 202, 402 + odd.count("\n")]


def test_workbook_with_titles_formats_and_a_notes_sheet(tmp_path):
    rows = [["Census"], [], ["zone", "people", "area"], [1, "1,200", 3.5], [2, 35, 12.25], [10, 0, 0.5]]
    book = workbook(tmp_path / "a.xlsx", About=[["Read me"]], Data=[*rows, [], ["Source: us"]])
    for cell in book["Data"]["A"]:
        cell.number_format = "00"
    book.save(tmp_path / "a.xlsx")
    table = read_table(tmp_path / "a.xlsx", TableOptions(decimal="."))
    assert_clean(table)
    assert table.rows.tolist() == [4, 5, 6]


def test_numbers_stored_in_a_workbook_ignore_the_decimal_mark(tmp_path):
    workbook(tmp_path / "a.xlsx", Data=[["id", "n"], ["a", 1.234], ["b", "2,5"]])
    assert read_table(tmp_path / "a.xlsx")["n"].tolist() == [1.234, 2.5]


def test_two_fitting_sheets_need_the_option(tmp_path):
    path = tmp_path / "a.xlsx"
    workbook(path, Old=[["id", "n"], ["a", 1]], New=[["id", "n"], ["a", 2]])
    with pytest.raises(InputError, match='sheet = "Old"'):
        read_table(path, expect=["n"])
    with pytest.raises(InputError, match="did you mean 'New'"):
        read_table(path, TableOptions(sheet="Neww"))
    assert [read_table(path, TableOptions(sheet=sheet))["n"][0] for sheet in ("new", 1)] == [2, 1]


def test_parquet(tmp_path):
    frame = pd.DataFrame({"zone": ["01", "02", "10"], "People": [1200, 35, 0], "area": [3.5, 12.25, 0.5]})
    frame = frame.assign(gap=[1, None, 3], ok=[True, False, True], mode=pd.Categorical(["a", None, "b"]))
    frame.to_parquet(tmp_path / "a.parquet")
    table = read_table(tmp_path / "a.parquet")
    assert_clean(table)
    assert_array_equal(table["gap"], [1, np.nan, 3])
    assert table.text("gap").tolist() == ["1", "", "3"]
    assert table["ok"].tolist() == [1, 0, 1]
    assert table["mode"].tolist() == ["a", "", "b"]


def test_expressions_read_a_table_and_taken_rows_keep_their_lines(read):
    table = pickle.loads(pickle.dumps(read("id,N\n1,1\n2,2\nx,bad\n")))
    assert parse(5)(table).tolist() == [5, 5, 5]
    part = table.take([1, 0])
    assert parse("n * 2")(part).tolist() == [4, 2]
    assert part.rows.tolist() == [3, 2]
    assert len(table.take([])) == 0


@pytest.mark.parametrize("options", [{"encoding": "klingon"}, {"delimiter": ";;"}, {"header_row": 0}])
def test_bad_options_are_refused(options):
    with pytest.raises(InputError, match=next(iter(options))):
        validate(TableOptions, options, "scenario.toml")
