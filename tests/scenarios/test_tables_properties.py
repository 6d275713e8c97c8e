import csv
import io
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from scenarios.errors import InputError
from scenarios.tables import read_table

NAMES = st.text('abcé東京 ,;"\n', min_size=1, max_size=8).map(lambda name: f"n{name}z")
CENTS = st.none() | st.integers(-(10**10), 10**10)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("tables") / "table.csv"


def written(cents, decimal, thousands):
    if cents is None:
        return "-"
    return f"{cents / 100:,.2f}".translate({ord(","): thousands, ord("."): decimal})


@given(
    rows=st.lists(st.tuples(st.integers(0, 9999), NAMES, CENTS), min_size=1, max_size=6),
    copies=st.sampled_from([1, 120]),
    delimiter=st.sampled_from(",;\t"),
    marks=st.sampled_from([(".", ""), (".", ","), (",", ""), (",", "."), (",", " ")]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    line_end=st.sampled_from(["\n", "\r\n"]),
    above=st.sampled_from([[], [["Table 1"]], [["Year", "2020"], []]]),
    below=st.sampled_from([[], [[], ["Source: a survey"]], [["※ 速報値", "", ""]]]),
)
def test_any_mix_of_forms_gives_back_the_values(
    path, rows, copies, delimiter, marks, encoding, line_end, above, below
):
    rows = rows * copies
    cells = [[f"{code:04}", name, written(cents, *marks)] for code, name, cents in rows]
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, lineterminator=line_end)
    writer.writerows([*above, ["code", "name", "value"], *cells, *below])
    path.write_bytes(text.getvalue().encode(encoding))
    table = read_table(path, expect=["code", "value"])
    assert table.text("code").tolist() == [row[0] for row in cells]
    assert table.text("name").tolist() == [row[1] for row in cells]
    assert_array_equal(table["value"], [np.nan if cents is None else cents / 100 for *_, cents in rows])


@given(st.lists(st.floats(allow_nan=False), min_size=1, max_size=20))
def test_floats_come_back_exactly(path, values):
    path.write_text("\n".join(["x", *map(repr, values)]))
    assert read_table(path)["x"].tolist() == values


@settings(max_examples=200)
@given(st.lists(st.lists(st.sampled_from(["", "1", "2.5", "-", "a", "b c", "Note: x", "# y"]), max_size=3)))
def test_no_row_is_left_out_without_a_note(path, rows):
    path.write_text("\n".join(map(",".join, [["p", "q", "r"], *rows])))
    table = read_table(path, expect=["p", "q", "r"])
    dropped = {line for line, row in enumerate(rows, 2) if any(row)} - set(table.rows)
    assert bool(dropped) == any("left out" in note for note in table.notes)


@settings(max_examples=200)
@given(st.binary(max_size=60) | st.text('a1,;."\n\r\t -#é', max_size=60).map(str.encode))
def test_any_bytes_give_a_table_or_an_input_error(path, content):
    path.write_bytes(content)
    with suppress(InputError):
        table = read_table(path, expect=["a"])
        for name in table.columns:
            assert len(table[name]) == len(table.text(name)) == len(table)
