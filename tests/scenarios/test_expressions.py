import operator
import pickle
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from scenarios.errors import InputError
from scenarios.parsing.expressions import parse

TABLE = {"x": np.array([2.0, -3.0]), "gap": np.array([np.nan, 1.0]), "mode": np.array(["rail", "road"])}

OPERATIONS = {
    "({} + {})": operator.add,
    "({} - {})": operator.sub,
    "({} * {})": operator.mul,
    "({} < {})": lambda a, b: float(a < b),
    "({} == {})": lambda a, b: float(a == b),
    "({} and {})": lambda a, b: float(bool(a and b)),
    "({} or {})": lambda a, b: float(bool(a or b)),
    "min({}, {})": min,
    "where({}, {}, 7)": lambda a, b: b if a else 7.0,
}

# Pairs of an expression and its value in the first row, worked out with plain Python.
WORKED = st.recursive(
    st.just(("x", 2.0)) | st.integers(-9, 9).map(lambda n: (str(n), float(n))),
    lambda inner: st.builds(
        lambda form, a, b: (form.format(a[0], b[0]), OPERATIONS[form](a[1], b[1])),
        st.sampled_from(list(OPERATIONS)),
        inner,
        inner,
    ),
    max_leaves=10,
)
FORMS = [*OPERATIONS, "({} / {})", "({} ** {})", "isin({}, {})", "startswith({}, {})", "where(x, {}, {})"]
FORMS += ["log({})", "(not {})", "(-{})", "missing({})"]
ILL_TYPED = st.recursive(
    st.sampled_from(["x", "gap", "mode", "'a'", "0", "1e300"]),
    lambda inner: st.builds(str.format, st.sampled_from(FORMS), inner, inner),
    max_leaves=5,
)


@given(WORKED)
def test_values_agree_with_plain_python(worked):
    text, value = worked
    assert pickle.loads(pickle.dumps(parse(text)))(TABLE)[0] == value


@settings(max_examples=400)
@given(ILL_TYPED | st.text(max_size=20) | st.text("x1()+-*.,'[] ", max_size=12))
def test_any_text_gives_a_value_a_row_or_an_input_error(text):
    with suppress(InputError):
        values = parse(text)(TABLE)
        assert values.shape == (2,)
        assert values.dtype.kind in "fU"


@given(st.sampled_from(FORMS[:7] + FORMS[9:12]), st.sampled_from(["0", "1", "x"]), st.booleans())
def test_a_missing_operand_gives_a_missing_result(form, other, first):
    text = form.format("gap", other) if first else form.format(other, "gap")
    assert np.isnan(parse(text)(TABLE)[0])


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("-3 < x <= 2", [1, 0]),
        ("mode == 'rail'", [1, 0]),
        ("isin(mode, 'sea', 'road')", [0, 1]),
        ("where(startswith(mode, 'ra'), mode, 'other')", ["rail", "other"]),
        ("where(gap, 'yes', 'no')", ["", "yes"]),
        ("where(missing(gap), 0, gap)", [0, 1]),
        ("column('x') ** 2 / 2", [2, 4.5]),
    ],
)
def test_worked_examples(text, values):
    assert_array_equal(parse(text)(TABLE), values)
    assert_array_equal(parse(text)(pd.DataFrame(TABLE)), values)


@pytest.mark.parametrize(
    "text",
    [
        "__import__('os')",
        "x.real",
        "x[0]",
        "lambda: 1",
        "[x for x in x]",
        "f'{x}'",
        "(y := 1)",
        "log(x, base=2)",
    ],
)
def test_code_is_refused(text):
    with pytest.raises(InputError, match="not allowed"):
        parse(text)


@pytest.mark.parametrize("text", ["-" * 300 + "x", "(" * 300 + "x" + ")" * 300, "x+" * 6000 + "x"])
def test_oversized_expressions_are_refused(text):
    with pytest.raises(InputError):
        parse(text)


@pytest.mark.parametrize("text", ["mode == 1", "mode * 2", "where(x, 1, 'a')", "where(mode, 1, 2)"])
def test_mixing_text_and_numbers_is_refused(text):
    with pytest.raises(InputError, match="mixes text and numbers"):
        parse(text)(TABLE)


def test_a_misspelt_column_gets_a_suggestion():
    with pytest.raises(InputError, match="did you mean 'mode'"):
        parse("moed == 'rail'")(TABLE)


GOODS = {
    "goods": np.array(["chilled", "Chilled", "ＣＨＩＬＬＥＤ.", "dry", ""]),
    "sctg": np.array(["05", "5.0", "051", "01-05", ""]),
    "firm": np.array([10**17, 10**17 + 1, 10**17 + 2, 7, 8]),
    "buyer": np.array([10**17 + 1, 10**17 + 1, 10**17, 7, 9]),
}
NAN = np.nan


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("goods == 'chilled'", [1, 1, 1, 0, NAN]),
        ("'DRY' != goods", [1, 1, 1, 0, NAN]),
        ("exactly(goods, 'chilled')", [1, 0, 0, 0, NAN]),
        ("missing(goods)", [0, 0, 0, 0, 1]),
        ("goods == ''", [0, 0, 0, 0, 1]),
        ("isin(goods, 'dry', '')", [0, 0, 0, 1, 1]),
        ("goods == sctg", [0, 0, 0, 0, NAN]),
        ("missing(goods) or goods == 'dry'", [0, 0, 0, 1, 1]),
        ("not missing(goods) and goods == 'dry'", [0, 0, 0, 1, 0]),
        ("where(missing(goods), 'dry', goods) == 'dry'", [0, 0, 0, 1, 1]),
        ("startswith(sctg, '05')", [1, 0, 1, 0, NAN]),
        ("sctg == '05'", [1, 0, 0, 0, NAN]),
        ("isin(sctg, 5, '51', '01-05')", [0, 1, 1, 1, NAN]),
        ("firm == 100000000000000001", [0, 1, 0, 0, 0]),
        ("firm == '07'", [0, 0, 0, 1, 0]),
        ("sctg + '/' + firm == '01-05/7'", [0, 0, 0, 1, NAN]),
        ("firm == buyer", [0, 1, 0, 1, 0]),
    ],
)
def test_codes_are_text_and_blanks_are_missing(text, values):
    frame = pd.DataFrame(GOODS).replace("", None)
    for table in (GOODS, frame, frame.astype({"goods": "category"})):
        assert_array_equal(parse(text)(table), values)


@pytest.mark.parametrize(
    ("text", "cells", "note"),
    [
        ("x == 'chiled'", ["chilled", "dry"], "never 'chiled': did you mean 'chilled'"),
        ("x == 'chilled'", ["chilled", "Chilled"], "'Chilled' and 'chilled'"),
        ("x == 'chilled'", ["chilled"] * 9 + ["chillde"], "'chillde' in 1 row"),
        ("x == 'Malaga'", ["Malaga", "Málaga"], "'Málaga' in 1 row"),
        ("startswith(x, '05')", ["5", "51"], "leading zeros"),
        ("isin(x, 1, 4)", [1, 2, 3], "never 4; it holds 1, 2, 3"),
        ("x == 'male'", ["male"] * 9 + ["female"], None),
        ("x == 'type_a'", ["type_a"] * 9 + ["type_b"], None),
        ("x == '7'", ["7", "7.0"], None),
        ("x != -99 and x != 0", [1, 2, 3], None),
    ],
)
def test_doubtful_tests_get_a_note_and_sound_ones_none(text, cells, note):
    notes = parse(text).doubts({"x": np.array(cells)})
    assert len(notes) == (note is not None)
    assert all(note in found for found in notes)
