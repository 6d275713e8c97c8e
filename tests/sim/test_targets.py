from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy.special import softmax

import scenarios
import sim
from calibration.targets import Search, match
from scenarios.specs.targets import read_targets


def search(size, lower=-np.inf, upper=np.inf):
    return Search(np.zeros(size), np.full(size, 0.5), np.full(size, lower), np.full(size, upper))


def test_logit_constants_come_out_as_log_odds():
    shares = np.array([0.6, 0.01, 0.09, 0.3])
    found = match(lambda x: softmax([0, *x]), search(3), shares, np.full(4, 1e-5), 60)
    assert found.converged
    assert found.values == approx(np.log(shares[1:] / shares[0]), abs=2e-3)


def test_a_rough_simulation_does_not_trap_the_search():
    shares = np.array([0.4, 0.3, 0.2, 0.1])

    def rough(x):  # as if whole agents changed their minds at every small change
        return softmax([0, *x] + 0.03 * np.sin(1e4 * x.sum() * np.arange(1, 5)))

    starts = [replace(search(3), start=np.full(3, k / 7)) for k in range(20)]
    assert sum(match(rough, start, shares, np.full(4, 0.003), 60).converged for start in starts) >= 17


def test_a_target_beyond_the_bounds_is_not_called_met():
    found = match(np.exp, search(1, upper=1), np.array([10.0]), np.array([0.1]), 60)
    assert (found.converged, found.values.item()) == (False, 1)


def test_a_parameter_without_effect_is_named_and_left_alone():
    found = match(lambda x: np.exp(x[:1]), search(2), np.array([3.0]), np.array([0.001]), 60)
    assert (found.converged, found.idle, found.values[1]) == (True, [1], 0)


@pytest.fixture
def spec(town_file, tmp_path):
    def write(adjust, rows, extra=""):
        (tmp_path / "targets.csv").write_text("measure,target,tolerance\n" + "\n".join(rows))
        head = f"model = 'targets'\nscenario = '{town_file}'\ntargets = 'targets.csv'\n"
        (tmp_path / "spec.toml").write_text(f"{head}adjust = {adjust}\n{extra}")
        return tmp_path / "spec.toml"

    return write


def test_the_fitted_scenario_meets_emergent_targets(spec, tmp_path):
    adjust = ["kernels.operation.parameters.asc_network", "households.online_scale"]
    rows = ["by_operation.network.share,0.3,0.02", "totals.parcels,1500,"]
    assert sim.fit_targets(spec(adjust, rows), tmp_path / "fit").converged
    fitted = scenarios.load(tmp_path / "fit" / "fitted.toml")
    shipments = sim.run(fitted).shipments
    by_road = shipments[~shipments.operation.isin(["parcel", "drayage", "none"])]
    assert (by_road.operation == "network").mean() == approx(0.3, abs=0.02)
    assert (shipments.commodity == "parcel").sum() == approx(1500, rel=0.02)
    assert set(fitted.parameters.set_index("parameter").source[adjust]) == {"fitted"}


def test_a_fit_that_misses_writes_no_kernel(spec, tmp_path):
    unreachable = spec(["kernels.operation.parameters.asc_own"], ["totals.parcels,5,1"], "max_runs = 5")
    fit = sim.fit_targets(unreachable, tmp_path / "fit")
    assert not fit.converged
    assert [file.name for file in (tmp_path / "fit").iterdir()] == ["fit.json"]


@pytest.mark.parametrize(
    ("adjust", "row", "words"),
    [
        (["households.online_scal"], "totals.parcels,5,1", "did you mean 'households.online_scale'"),
        (["households.online_scale"], "totals.parcel,5,1", "did you mean 'totals.parcels'"),
        (["households.online_scale"], "totals.parcels,,1", "row 2"),
    ],
)
def test_bad_targets_are_named(spec, adjust, row, words):
    with pytest.raises(scenarios.InputError, match=words):
        sim.fit_targets(spec(adjust, [row]))


@pytest.fixture
def read(tmp_path):
    def reading(rows):
        (tmp_path / "t.csv").write_text(rows)
        spec = "model = 'targets'\nscenario = 'harbour'\ntargets = 't.csv'\nadjust = ['prices.fuel.diesel']"
        (tmp_path / "spec.toml").write_text(spec)
        return read_targets(tmp_path / "spec.toml", None)

    return reading


@pytest.mark.parametrize("label", ["Total", "All", ""])
def test_a_total_among_the_targets_is_left_out(read, label):
    targets = read(f"measure,target\nby_mode.truck.share,0.7\nby_mode.ship.share,0.3\n{label},1\n")
    assert (targets.values.tolist(), len(targets.notes)) == ([0.7, 0.3], 1)


def test_a_figure_of_the_totals_is_a_target_though_it_adds_up(read):
    targets = read(
        "measure,target,tolerence\nby_mode.truck.tonnes,7,1\nby_mode.ship.tonnes,3,1\ntotals.tonnes,10,1\n"
    )
    assert targets.values.tolist() == [7, 3, 10]
    assert ["did you mean 'tolerance'" in note for note in targets.notes] == [True]


@pytest.mark.parametrize(
    ("row", "message"),
    [("totals.tours,", "lacks its measure or its target"), ("by_mode.ship.share,24", "share from 0 to 1")],
)
def test_an_impossible_target_is_refused_before_any_run(read, row, message):
    with pytest.raises(scenarios.InputError, match=message):
        read(f"measure,target\ntotals.tonnes,5\n{row}\n")
