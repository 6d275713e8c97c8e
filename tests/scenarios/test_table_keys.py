"""The keys that every table takes: missing, zero, columns and filter."""

import numpy as np
import pytest

from scenarios.errors import InputError
from scenarios.tables import TableOptions, read_table

CENSUS = "zone,kind,jobs,Area (ha)\n01,town,-99,100\nZ,Unknown,Z,250\n03,farm,-,-99.0\n04,town,7,50\n"


@pytest.fixture
def read(tmp_path):
    def reading(text=CENSUS, **options):
        (tmp_path / "t.csv").write_text(text)
        return read_table(tmp_path / "t.csv", TableOptions(**options))

    return reading


def test_markers_stand_for_missing_and_for_zero_but_leave_codes_alone(read):
    table = read(missing=[-99, "unknown"], zero=["Z", "-"])
    np.testing.assert_equal(table["jobs"], [np.nan, 0, 0, 7])
    np.testing.assert_equal(table["area_ha"], [100, 250, np.nan, 50])
    assert table.text("kind").tolist() == ["town", "", "farm", "town"]
    assert table.text("zone").tolist() == ["01", "Z", "03", "04"]


def test_markers_may_go_by_column(read):
    table = read(missing={"jobs": [-99, "Z"]})
    np.testing.assert_equal(table["jobs"], [np.nan, np.nan, np.nan, 7])
    assert table["area_ha"][2] == -99
    with pytest.raises(InputError, match="missing names no column 'job': did you mean 'jobs'"):
        read(missing={"job": -99})


def test_an_unlisted_marker_is_refused_with_the_keys_that_mend_it(read):
    with pytest.raises(InputError, match=r"'Z' is not a number.*`missing` or `zero`"):
        read().numbers("jobs")


def test_the_filter_sees_derived_columns_and_rows_keep_their_numbers(read):
    table = read(missing=-99, columns={"ha": "Area (ha)", "km2": "ha / 100"}, filter="km2 < 2")
    assert (table["km2"].tolist(), table.rows.tolist()) == ([1, 0.5], [2, 5])
    assert "leaves out row 4 for a missing value" in table.notes[0]
    with pytest.raises(InputError, match=r"t\.csv: no row passes"):
        read(filter="area_ha > 1000")
