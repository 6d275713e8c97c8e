import shutil

import pytest

import scenarios
from scenarios import InputError
from scenarios.settings.layers import parse_assignment


def problems(load, *arguments, **keywords):
    with pytest.raises(InputError) as caught:
        load(*arguments, **keywords)
    return caught.value.problems


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ({"calender.first_day": "monday"}, ["unknown key 'calender'", "did you mean 'calendar'"]),
        ({"commodities.goods.betta": 1}, ["commodities.goods.betta", "did you mean 'beta'"]),
        ({"operations.own_small.cutof_h": 9}, ["did you mean 'cutoff_h'"]),
        ({"days": 0}, ["days = 0", "greater than or equal to 1"]),
        ({"days": True}, ["days = True"]),
        ({"days": 10**6}, ["days = 1000000"]),
        ({"sample": float("nan")}, ["sample = nan"]),
        ({"prices.fuel.diesel": -1}, ["prices.fuel.diesel = -1"]),
        ({"prices.fuel.deisel": 90}, ["did you mean 'diesel'"]),
        ({"operations.own_small.cutoff_h": 5}, ["cutoff_h = 5 is before open_h = 7"]),
        ({"operations.own_small.vehicles": ["smal"]}, ["did you mean 'small'"]),
        ({"sectors.shops.open_hours": [18, 8]}, ["ends before it starts"]),
        ({"commodities.goods.shipper_sector": "maker"}, ["did you mean 'makers'"]),
        ({"sectors.makers.employees": "maker_stuff"}, ["did you mean 'maker_staff'"]),
        ({"sectors.makers.employees": "__import__('os').getcwd()"}, ["not allowed"]),
        ({"sectors.makers.employees": "makers - 5"}, ["zones.csv", "-5"]),
        ({"commodities.goods.attraction": 0}, ["attraction", "0 in every zone"]),
        ({"commodities.goods.tonnes_per_day": 1e12}, ["past the limit"]),
        ({"households.car_share": 50}, ["between 0 and 1"]),
        ({"households.households": "2 * population"}, ["zone 01 has 1800 households for 900 people"]),
        ({"services.ferry.between": ["01", "fat"]}, ["fat", "far"]),
        ({"services.ferry.mode": "shop"}, ["did you mean 'ship'"]),
        ({"network.terminals": ["01", "isle"]}, ["no road joins"]),
        ({"vehicles.small.energy.empty": [-1, 0, 0, 0]}, ["below zero"]),
        ({"zones.file": "absent.csv"}, ["absent.csv", "--data"]),
        ({"kernels.operation": "kernels/mode_lot.toml"}, ["needs a logit model"]),
        ({"kernels.operation.parameters.asc_won": 1}, ["did you mean 'asc_own'"]),
    ],
)
def test_bad_input_is_named_with_its_mend(town, overrides, words):
    text = "\n".join(problems(town, overrides))
    assert all(word in text for word in words), text


def test_problems_come_together_and_name_their_file(town_file, tmp_path):
    (tmp_path / "policy.toml").write_text(f"extends = '{town_file}'\nhouseholds.stores = 'shopz'\n")
    found = problems(scenarios.load, tmp_path / "policy.toml", overrides={"drayage.vehicles": ["barge"]})
    assert len(found) == 2
    assert found[0].startswith("--set: drayage.vehicles") and "policy.toml: households.stores" in found[1]


def test_a_bad_key_does_not_hide_a_bad_file(town):
    found = problems(town, {"days": 0, "calender.first_day": "monday", "zones.file": "absent.csv"})
    assert [word in "".join(found) for word in ("days = 0", "calender", "absent.csv")] == [True] * len(found)


def test_a_kernel_may_only_read_what_the_simulation_supplies(town, tmp_path):
    kernel = 'model = "count"\nterms = { b = "income" }\nparameters = { b = 0.1, dispersion = 1.0 }\n'
    (tmp_path / "k.toml").write_text(kernel)
    assert "reads 'income'" in "".join(problems(town, {"kernels.online_orders": tmp_path / "k.toml"}))


def test_extends_changes_only_what_it_lists(town_file, tmp_path):
    (tmp_path / "costly.toml").write_text(f"extends = '{town_file}'\nprices.fuel.diesel = 140\n")
    costly = scenarios.load(tmp_path / "costly.toml")
    assert (costly.name, costly.settings.days, len(costly.zones)) == ("costly", 3, 7)
    assert costly.settings.prices.fuel == {"diesel": 140, "petrol": 115, "electricity": 20}


def test_a_circle_of_extends_is_refused(tmp_path):
    (tmp_path / "a.toml").write_text('extends = "b.toml"')
    (tmp_path / "b.toml").write_text('extends = "a.toml"')
    assert "a.toml -> b.toml -> a.toml" in problems(scenarios.load, tmp_path / "a.toml")[0]


def test_a_later_format_is_refused(tmp_path):
    (tmp_path / "a.toml").write_text("format_version = 99")
    assert "upgrade" in problems(scenarios.load, tmp_path / "a.toml")[0]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_scenario_saved_by_a_windows_editor_loads(town_file, tmp_path, encoding):
    (tmp_path / "s.toml").write_text(town_file.read_text(), encoding, newline="\r\n")
    assert scenarios.load(tmp_path / "s.toml", data=town_file.parent).settings.days == 3


def test_files_beside_the_scenario_come_before_the_data_folder(town_file, tmp_path):
    shutil.copy(town_file, tmp_path)
    assert (
        scenarios.load(tmp_path / "town.toml", data=town_file.parent).files["zones.file"].parent
        == town_file.parent
    )
    shutil.copy(town_file.parent / "zones.csv", tmp_path)
    assert (
        scenarios.load(tmp_path / "town.toml", data=town_file.parent).files["zones.file"].parent == tmp_path
    )


def test_a_changed_value_loses_its_source(town):
    sources = town({"prices.fuel.diesel": 140}).parameters.set_index("parameter").source
    assert sources["prices.fuel.diesel"] == sources["docks.minutes_per_t"] == "assumed"
    assert sources["drivers.duty_h"] == sources["kernels.mode_lot.parameters.lot_eoq"] == "published"
    assert sources["vehicles.large.energy.full"] == "fitted"
    assert sources["vehicles.large.capacity_kg"] == "assumed"


@pytest.mark.parametrize(
    ("text", "value"), [("a.b=3", 3), ("a.b=[7, 9]", [7, 9]), ("a.b=friday", "friday"), ("a.b=013", "013")]
)
def test_set_reads_toml_or_plain_text(text, value):
    assert parse_assignment(text) == ("a.b", value)


def test_a_file_is_found_in_the_nearest_folder_below_the_data(town_file, tmp_path):
    (tmp_path / "town.toml").write_text(town_file.read_text())
    for folder in (tmp_path / "data" / "country" / "published", tmp_path / "data" / "own"):
        folder.mkdir(parents=True)
        (folder / "zones.csv").write_text(town_file.with_name("zones.csv").read_text())
        scenario = scenarios.load(tmp_path / "town.toml", data=tmp_path / "data")
        assert scenario.files["zones.file"].parent == folder


def test_another_study_below_the_data_does_not_replace_a_bundled_kernel(town_file, tmp_path):
    usual = scenarios.load(town_file).files["kernels.online_orders.file"]
    (tmp_path / "study" / "kernels").mkdir(parents=True)
    (tmp_path / "study" / "kernels" / usual.name).write_text(usual.read_text())
    assert scenarios.load(town_file, data=tmp_path).files["kernels.online_orders.file"] == usual
