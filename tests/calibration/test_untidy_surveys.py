"""An untidy survey gives the fit of the clean one, or a message with the cause and the fix."""

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import calibration
from scenarios.errors import InputError
from scenarios.tables.suspects import missing_codes

ROWS = 160


def shipments():
    rng = np.random.default_rng(3)
    staff, chilled = rng.integers(1, 40, ROWS), rng.random(ROWS) < 0.4
    by_rail = 0.06 * staff - 1.5 * chilled - 0.5 + rng.logistic(size=ROWS) > 0
    return pd.DataFrame(
        {
            "firm": np.arange(ROWS) // 4 + 1,
            "staff": staff,
            "goods": np.where(chilled, "chilled", "dry"),
            "mode": np.where(by_rail, "rail", "road"),
            "tonnes": rng.uniform(1, 30, ROWS).round(2),
        }
    )


CLEAN = shipments()
FIRST = np.arange(ROWS) < 12


def spec_of(chilled="goods == 'chilled'", **keys):
    utility = {"asc": 1, "b_staff": "staff", "b_chilled": chilled}
    spec = {"model": "logit", "data": "survey.csv", "choice": "mode", "cluster": "firm"}
    return spec | {"alternatives": {"road": {}, "rail": {"utility": utility}}} | keys


@pytest.fixture
def fit(tmp_path):
    def fitting(survey, other=None, **keys):
        if survey is not None:
            survey.to_csv(tmp_path / "survey.csv", index=False)
        if other is not None:
            other.to_csv(tmp_path / "other.csv", index=False)
        return calibration.fit(spec_of(**keys), data=tmp_path)

    return fitting


def assert_fits_as(result, survey=CLEAN, note=None):
    """With no note about the answers, or with one that holds `note`."""
    expected = calibration.fit(spec_of(), survey=survey).estimates[["estimate", "robust_se"]]
    assert result.estimates[expected.columns].to_numpy() == pytest.approx(expected.to_numpy())
    notes = [text for text in result.notes if not text.startswith(("The filter", "With only"))]
    assert any(note in text for text in notes) if note else notes == []


def changed(column, value, rows=FIRST, survey=CLEAN):
    return survey.assign(**{column: survey[column].astype(object).mask(rows, value)})


@pytest.mark.parametrize("column", ["goods", "mode", "firm", "staff"])
@pytest.mark.parametrize("gap", ["", " ", "NA", "-"])
def test_a_blank_in_any_role_is_refused_until_a_filter_drops_it(fit, column, gap):
    with pytest.raises(InputError, match=r"missing.* 12 rows \(2, 3, .*filter"):
        fit(changed(column, gap))
    assert_fits_as(fit(None, filter=f"not missing({column})"), CLEAN[~FIRST])


@pytest.mark.parametrize(
    ("column", "code"),
    [("staff", code) for code in (-1, -9, -99, 99, 998, 999.9, 99999, -2147483648, 1e35)]
    + [("goods", "Don't know"), ("goods", "不明"), ("firm", -99), ("firm", 9999), ("firm", "unknown")],
)
def test_a_missing_code_gets_a_note_whose_fix_works(fit, column, code):
    notes = " ".join(fit(changed(column, code)).notes)
    assert f"{code:.15g}" in notes if not isinstance(code, str) else code in notes
    assert_fits_as(fit(None, missing={column: [code]}, filter=f"not missing({column})"), CLEAN[~FIRST])


def test_a_missing_code_is_found_in_weights_and_behind_variables_and_joins(fit):
    assert "'tonnes' is 9999" in " ".join(fit(changed("tonnes", 9999), weight="tonnes").notes)
    survey = changed("staff", -99).rename(columns={"staff": "q7"})
    assert "'q7' is -99" in " ".join(fit(survey, variables={"staff": "q7 / 10"}).notes)
    assert "missing = { q7 = [-99] }" in fit(None, columns={"staff": "q7"}).notes[0]
    other = survey[["q7"]].rename(columns={"q7": "staff"}).assign(row=range(ROWS))
    joined = fit(survey.assign(row=range(ROWS)), other, join={"firms": {"data": "other.csv", "on": "row"}})
    assert "beside other.csv" in " ".join(joined.notes)


def test_a_code_that_is_dealt_with_gets_no_note(fit):
    survey = changed("staff", -99)
    assert_fits_as(fit(survey, filter="staff > 0"), CLEAN[~FIRST])
    assert fit(survey, missing={"staff": []}).notes == []
    assert fit(survey, variables={"staff": "where(staff == -99, 20, staff)"}).notes == []
    rail = spec_of()["alternatives"]["rail"] | {"available": "staff > 0"}
    assert fit(changed("mode", "road", survey=survey), alternatives={"road": {}, "rail": rail}).notes == []


@pytest.mark.parametrize("seed", range(5))
def test_ordinary_numbers_are_not_taken_for_missing_codes(seed):
    rng = np.random.default_rng(seed)
    for size in (40, 400, 4000):
        for values in (
            rng.integers(16, 100, size),
            rng.integers(-2, 3, size),
            rng.integers(-1, 2, size),
            rng.integers(1, 10, size),
            rng.poisson(2.5, size),
            rng.normal(5, 8, size).round(),
            rng.lognormal(4, 1.5, size).round(),
        ):
            assert missing_codes(values.astype(float)) == []


def test_blank_keys_match_nothing(fit):
    survey = CLEAN.assign(key=np.where(FIRST, "", CLEAN.index.astype(str)))
    other, join = survey[["key", "staff"]], {"data": "other.csv", "on": "key"}
    for joins in ({"firms": join}, {"staff": join | {"sum": "staff"}}):
        with pytest.raises(InputError, match="missing"):
            fit(survey.drop(columns="staff"), other, join=joins)
        assert_fits_as(fit(None, join=joins, filter="not missing(staff)"), CLEAN[~FIRST], "matches nothing")


IDS = {
    "long": CLEAN.firm + 202401010000000000,
    "mixed": [f"B{firm}" if firm > 35 else firm for firm in CLEAN.firm],
    "whole floats": [f"{firm}.0" if row % 2 else firm for row, firm in enumerate(CLEAN.firm)],
    "powers of ten": [
        f"{firm * 1e5:.1e}" if row % 2 else firm * 10**5 for row, firm in enumerate(CLEAN.firm)
    ],
    "like numbers": [f"{firm // 10}.{firm % 10}" if firm % 2 else f"1.{firm}0E2" for firm in CLEAN.firm],
    "like placeholders": CLEAN.firm.replace({1: "X", 2: "S"}),
}


@pytest.mark.parametrize("ids", IDS.values(), ids=IDS)
def test_ids_are_text_as_clusters_choosers_and_keys(fit, ids):
    survey = CLEAN.assign(firm=ids)
    assert_fits_as(fit(survey))
    assert_fits_as(calibration.fit(spec_of(), survey=survey))
    assert_fits_as(fit(survey.rename(columns={"firm": "q1"}), variables={"firm": "q1"}))
    keyed = survey.assign(n=CLEAN.index % 4)
    join = {"firms": {"data": "other.csv", "on": ["firm", "n"]}}
    assert_fits_as(fit(keyed.drop(columns="staff"), keyed[["firm", "n", "staff"]][::-1], join=join))
    long = pd.concat([survey[::4].assign(by=by, taken=survey["mode"] == by) for by in ("road", "rail")])
    assert_fits_as(fit(long, choice="taken", long={"chooser": "firm", "alternative": "by"}), CLEAN[::4])


def test_held_out_clusters_are_those_of_the_text():
    measures = [
        calibration.fit(spec_of(), survey=CLEAN.assign(firm=ids), folds=4).measures
        for ids in (CLEAN.firm, IDS["long"])
    ]
    pd.testing.assert_frame_equal(*measures)


def test_ids_that_have_lost_digits_are_refused(fit):
    with pytest.raises(InputError, match=r"'2.02401E\+17', a long id that has lost"):
        fit(changed("firm", "2.02401E+17"))
    with pytest.raises(InputError, match="lost its last digits"):
        fit(CLEAN.assign(firm=IDS["long"]), cluster="firm + 0")


def test_ids_in_two_spellings_get_a_note(fit):
    assert "'01' and '1'" in " ".join(fit(changed("firm", "01", CLEAN.index == 0)).notes)
    survey = CLEAN.assign(key=[f"k{row}" for row in CLEAN.index])
    other = survey[["staff"]].assign(key=survey.key.str.upper())
    result = fit(survey.drop(columns="staff"), other, join={"firms": {"data": "other.csv", "on": "key"}})
    assert_fits_as(result, note="'k0' and 'K0'")


@pytest.mark.parametrize(
    "test", ["goods == '05'", "startswith(goods, '05')", "isin(goods, '05', 34) - (goods == '34')"]
)
def test_commodity_codes_are_text(fit, test):
    survey = CLEAN.assign(goods=np.where(CLEAN.goods == "chilled", "05", np.where(FIRST, "01-05", "34")))
    result = fit(survey, chilled=test)
    assert_fits_as(result)
    assert list(result.elasticities.index) == ["staff"]


@pytest.mark.parametrize("spelling", ["Chilled", "ｃｈｉｌｌｅｄ", "chilled.", " CHILLED "])
def test_other_spellings_of_an_answer_are_that_answer(fit, spelling):
    survey = changed("mode", "RAIL.", FIRST & (CLEAN["mode"] == "rail"))
    result = fit(changed("goods", spelling, FIRST & (CLEAN.goods == "chilled"), survey))
    assert_fits_as(result, note=None if spelling.startswith("ｃ") else spelling.strip())


def test_a_value_that_never_occurs_is_named_in_any_role(fit):
    with pytest.raises(InputError, match="never 'chiled': did you mean 'chilled'"):
        fit(CLEAN, chilled="goods == 'chiled'")
    with pytest.raises(InputError, match="never 'wet'"):
        fit(None, filter="goods == 'wet'")
    assert_fits_as(fit(None, filter="goods != 'frozen'"), note="never 'frozen'")
    assert_fits_as(
        fit(None, chilled="goods", variables={"goods": "isin(goods, 'chilled', 'iced')"}), note="'iced'"
    )
    assert_fits_as(fit(None, chilled="goods", variables={"goods": "goods == 'chilled'"}))


def total_of(rows, label="Total", how="sum"):
    return pd.DataFrame([{"firm": label, **rows[["staff", "tonnes"]].agg(how).round(2)}])


GROUPS = [CLEAN[start : start + 40] for start in range(0, ROWS, 40)]
TOTALS = {
    "last": [CLEAN, total_of(CLEAN)],
    "first": [total_of(CLEAN, "合計"), CLEAN],
    "no label": [CLEAN, total_of(CLEAN, None)],
    "a name": [CLEAN, total_of(CLEAN, "Japan")],
    "and a mean": [CLEAN, total_of(CLEAN, "Sum"), total_of(CLEAN, "Average", "mean")],
    "below groups": [
        *(part for rows in GROUPS for part in (rows, total_of(rows, "Subtotal"))),
        total_of(CLEAN),
    ],
    "above groups": [part for rows in GROUPS for part in (total_of(rows, "All firms"), rows)],
    "unlabelled groups": [part for rows in GROUPS for part in (rows, total_of(rows, None))],
    "groups at the end": [CLEAN, *(total_of(rows, f"{name} total") for name, rows in CLEAN.groupby("goods"))],
}


@pytest.mark.parametrize("parts", TOTALS.values(), ids=TOTALS)
def test_rows_that_add_up_are_left_out(fit, parts):
    assert_fits_as(fit(pd.concat(parts)[CLEAN.columns]), note="as a total")


@pytest.mark.parametrize("name", ["SUM", "Total", "All Saints"])
def test_a_firm_is_no_total_for_its_name(fit, name):
    assert_fits_as(fit(changed("firm", name, CLEAN.firm == 7)))


def test_a_total_that_does_not_add_up_gets_a_note(fit):
    doubtful = total_of(CLEAN[:100]).assign(goods="dry", mode="rail")
    assert "a total may stand in row 162" in fit(pd.concat([CLEAN, doubtful])).notes[0]


def test_a_joined_sum_does_not_count_totals_twice(fit):
    survey = CLEAN.assign(row=CLEAN.index)
    parts = {"men": survey.staff // 2, "women": survey.staff - survey.staff // 2, "Total": survey.staff}
    other = pd.concat([survey[["row"]].assign(sex=sex, n=n) for sex, n in parts.items()])
    for amount, note in (("n", "as a total"), ("n * (sex == 'Total')", None)):
        join = {"staff": {"data": "other.csv", "on": "row", "sum": amount}}
        assert_fits_as(fit(survey.drop(columns="staff"), other, join=join), note=note)


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.integers(0, 10**6), st.integers(12, 80))
def test_no_row_of_a_survey_without_totals_is_left_out(seed, rows):
    rng = np.random.default_rng(seed)
    survey = pd.DataFrame(
        {"x": rng.integers(0, 6, rows), "y": np.arange(rows) % 2, "z": rng.poisson(2, rows)}
    )
    survey["when"] = rng.choice(
        ["all day", "whole week", "night", "", "noon"], rows, p=[0.1, 0.1, 0.3, 0.2, 0.3]
    )
    spec = {"model": "probit", "outcome": "y", "terms": {"const": 1}}
    assert calibration.fit(spec, survey=survey).observations == rows


CODED = CLEAN.assign(
    goods=np.where(CLEAN.goods == "dry", 1.0, 2.0), mode=np.where(CLEAN["mode"] == "road", 1, 2)
)
LABELS = {"goods": {1: "Dry", 2: "Chilled", 9: "Refused"}, "mode": {1: "Road", 2: "Rail"}}


@pytest.mark.parametrize("write", [pyreadstat.write_dta, pyreadstat.write_sav])
def test_stata_and_spss_answers_go_by_their_labels_or_their_codes(fit, tmp_path, write):
    write(CODED, tmp_path / "survey.csv", variable_value_labels=LABELS)
    assert_fits_as(fit(None))
    by_code = {
        name: own | {"code": k}
        for k, (name, own) in enumerate(spec_of("goods == 2")["alternatives"].items(), 1)
    }
    assert_fits_as(fit(None, alternatives=by_code))
    write(
        CODED.assign(goods=CODED.goods.mask(FIRST, 9)), tmp_path / "survey.csv", variable_value_labels=LABELS
    )
    assert "is 9 (Refused) in 12 rows" in fit(None).notes[0]
    assert_fits_as(fit(None, missing="refused", filter="not missing(goods)"), CLEAN[~FIRST])
    (tmp_path / "survey.csv").write_bytes((tmp_path / "survey.csv").read_bytes()[:400])
    with pytest.raises(InputError, match=r"(Stata|SPSS) file cannot be read"):
        fit(None)


def test_codes_that_stata_and_spss_declare_missing_are_missing(fit, tmp_path):
    path = tmp_path / "survey.csv"
    for column, code, declared in (("staff", 98, [{"lo": 97, "hi": 99}]), ("goods", "x", ["x"])):
        pyreadstat.write_sav(changed(column, code).infer_objects(), path, missing_ranges={column: declared})
        assert_fits_as(fit(None, filter=f"not missing({column})"), CLEAN[~FIRST])
    pyreadstat.write_dta(changed("staff", "a"), path, missing_user_values={"staff": ["a"]})
    assert_fits_as(fit(None, filter="not missing(staff)"), CLEAN[~FIRST])


@pytest.mark.parametrize("version", [114, 117, 118])
def test_stata_files_from_another_writer_are_read(fit, tmp_path, version):
    CLEAN.astype({"goods": "category"}).to_stata(tmp_path / "survey.csv", version=version)
    assert_fits_as(fit(None))


def test_columns_set_apart_by_spaces_are_read_unless_a_cell_is_lacking(fit, tmp_path):
    (tmp_path / "survey.csv").write_text(CLEAN.to_string(index=False))
    assert_fits_as(fit(None))
    (tmp_path / "survey.csv").write_text(changed("staff", "").to_string(index=False))
    with pytest.raises(InputError, match="separated by spaces, and a cell is lacking in rows 2, 3"):
        fit(None)
