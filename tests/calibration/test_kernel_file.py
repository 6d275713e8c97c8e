from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import scenarios
from scenarios.errors import InputError
from scenarios.specs.kernel_file import check_kernel, read_kernel, write_kernel

from .known import CASES

DEFAULTS = Path(scenarios.__file__).parent / "kernels"


@pytest.mark.parametrize("path", sorted(DEFAULTS.glob("*.toml")), ids=lambda path: path.stem)
def test_default_kernels_explain_every_value_and_survive_writing(path, tmp_path):
    kernel = read_kernel(path)
    assert all(parameter.note for parameter in kernel.parameters.values())
    write_kernel(kernel, tmp_path / "kernel.toml")
    assert read_kernel(tmp_path / "kernel.toml") == kernel


@given(st.text(), st.text(), st.floats(allow_nan=False, allow_infinity=False))
def test_any_name_note_and_value_survive_writing(tmp_path_factory, name, note, value):
    document = {"model": "probit", "terms": {name: 1}, "parameters": {name: {"value": value, "note": note}}}
    path = tmp_path_factory.getbasetemp() / "any.toml"
    write_kernel(check_kernel(document, "test"), path)
    assert read_kernel(path).parameters[name].model_dump() == {
        "value": value,
        "source": "assumed",
        "note": note,
    }


def test_every_problem_is_reported_at_once():
    document = read_kernel(DEFAULTS / "operation.toml").model_dump(exclude_unset=True)
    document["parameters"] |= {
        "b_cots": document["parameters"].pop("b_cost"),
        "theta_own": 1.2,
        "theta_charter": 0.5,
    }
    del document["parameters"]["b_lot"]
    with pytest.raises(InputError) as caught:
        check_kernel(document, "k.toml")
    for text in (
        "b_cost is missing",
        "b_lot is missing",
        "did you mean 'b_cost'",
        "(0, 1]",
        "exceeds theta_hire",
    ):
        assert text in str(caught.value)


@pytest.mark.parametrize(
    ("name", "values", "message"),
    [
        ("mode_lot", {"rho_ship": 1.0}, "between -1 and 1"),
        ("mode_lot", {"sigma_ship": -1.0}, "negative"),
        ("mode_lot", {"b_rat": 0.0}, "did you mean 'b_rate'"),
        ("shopping_sunday", {"cut3": 0.3}, "above the threshold before"),
        ("online_orders", {"const": float("nan")}, "finite"),
    ],
)
def test_new_values_are_checked(name, values, message):
    with pytest.raises(InputError, match=message):
        read_kernel(DEFAULTS / f"{name}.toml").with_values(values)


@pytest.mark.parametrize(
    ("nests", "message"),
    [
        ({"n": ["a", "m"], "m": ["n"]}, "contains itself"),
        ({"n": ["a"], "m": ["a"]}, "one nest only"),
        ({"n": ["c"]}, "unknown"),
    ],
)
def test_nests_must_form_a_tree(nests, message):
    with pytest.raises(InputError, match=message):
        check_kernel({"model": "logit", "alternatives": {"a": {}, "b": {}}, "nests": nests}, "test")


def test_a_replaced_value_leaves_the_covariance():
    result = CASES["probit"].fit()
    changed = result.kernel.with_values({"b_male": 0.0}, note="a what-if")
    assert (changed.parameters["b_male"].source, changed.parameters["b_age"].source) == ("assumed", "fitted")
    assert changed.covariance.names == ["const", "b_age"]
    assert changed.covariance.matrix[1][1] == pytest.approx(result.estimates.loc["b_age", "robust_se"] ** 2)
