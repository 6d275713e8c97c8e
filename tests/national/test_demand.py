"""From the economy to tonnes by pair and mode."""

import numpy as np
import openmatrix
import pytest
from pytest import approx

import scenarios
import sim
from scenarios import InputError
from sim.results.resolved import RESOLVED, write_resolved

GOODS = "commodities.goods"
STEEL = {
    "industries.steel": {"output": "output", "imports": 20, "tonnes_per_output": 2, "tonnes_per_import": 5},
    "commodities.steel": {
        "shipper_sector": "firms",
        "receiver_sector": "firms",
        "industries": ["steel"],
        "transport_ratio": 1.5,
    },
}
LONG = "origin,destination,tonnes\n1,2,30\n1,4,60\n3,3,x\n4,5,9\nTotal,Total,99\n"
SQUARE = "from/to,02,03,04,05,Total\n01,30,0,60,0,90\n03,0,-,0,0,0\n04,0,0,0,9,9\n"
BY_MODE = "origin,destination,sea,all\n01,03,30,100\n01,04,10,100\n04,01,0,50\n"
BULK = {
    "service_sets.bulk": {"mode": "bulk", "departure_h": 20, "co2_g_per_tkm": 30}
    | {"distance_km": "straight_km", "duration_h": 20, "capacity_t": 1000, "rate_per_t": 500},
    "captive_modes.bulk": {"file": "modes.csv", "tonnes": "sea", "commodities": ["goods"]},
}


def tonnes(scenario, *keys, commodity="goods"):
    flows = sim.demand(scenario).query("commodity == @commodity")
    return flows.groupby(list(keys)).tonnes.sum() if keys else flows.tonnes.sum()


def test_the_control_total_follows_output_and_imports(coast):
    assert tonnes(coast(STEEL), commodity="steel") == approx(1.5 * (2 * 100 + 5 * 20))
    grown = coast(STEEL | {"zones.columns.output": "1.2 * output"})
    assert tonnes(grown, commodity="steel") == approx(1.5 * (2 * 120 + 5 * 20))


def test_imports_start_and_exports_end_at_the_ports(coast):
    ports = {"imports": "landed", "exports": "landed / 2", "generation": "output", "attraction": 1}
    scenario = coast(STEEL | {f"commodities.steel.{key}": value for key, value in ports.items()})
    # 300 t are made, by output; 150 t are imported, 3 to 1; 20 t are exported and 430 t shared evenly.
    assert list(tonnes(scenario, "origin_zone", commodity="steel")) == approx([262.5, 90, 82.5, 15])
    assert list(tonnes(scenario, "destination_zone", commodity="steel")) == approx([101, 86, 91, 86, 86])


def test_a_generation_kernel_reads_joined_tables_and_is_scaled_to_the_total(coast):
    scenario = coast(
        {
            "zone_tables.more": {"file": "more.csv"},
            "zone_tables.quays": {"file": "quays.csv", "id": "in", "sum": "berths"},
            "kernels.made": "made.toml",
            f"{GOODS}.generation_kernel": "made",
        },
        more_csv="zone,mills\n5,0\n4,1\n3,2\n2,0\n1,1\n77,9\n",
        quays_csv="in,berths\n01,1\n01,2\n04,1\n",
        made_toml='model = "box_cox"\nterms = { a = "mills", b = "quays" }\n'
        "parameters = { a = 2, b = 2, lambda = 0.5, sigma = 0 }",
    )
    squares = (1 + np.array([4, 0, 2, 2, 0])) ** 2
    assert list(tonnes(scenario, "origin_zone")) == approx(300 * squares / squares.sum())


@pytest.mark.parametrize("form", ["long", "square", "omx"])
def test_observed_flows_are_the_demand(coast, tmp_path, form):
    flows = {"file": "od.csv", "days": 3}
    if form == "omx":
        matrix = np.zeros((5, 5))
        matrix[[0, 0, 2, 3], [1, 3, 2, 4]] = 30, 60, np.nan, 9
        with openmatrix.open_file(str(tmp_path / "od.omx"), "w") as file:
            file["tonnes"] = matrix
        flows["file"] = "od.omx"
    own = {"shipper_sector": "firms", "receiver_sector": "firms", "flows": flows}
    scenario = coast(
        {"commodities.seen": own, f"{GOODS}.flows": flows}, od_csv=SQUARE if form == "square" else LONG
    )
    expected = {("01", "02"): 10, ("01", "04"): 20, ("04", "05"): 3}
    assert tonnes(scenario, "origin_zone", "destination_zone", commodity="seen").to_dict() == approx(expected)
    assert tonnes(scenario, "origin_zone")["04"] == approx(3 * 300 / 33)  # scaled to the control total
    assert any("1 pair(s) have an empty or suppressed cell" in note for note in scenario.notes)


def test_the_logsum_carries_a_cheaper_train_into_distribution(coast):
    gravity = 'model = "gravity"\nimpedance = "logsum"\nparameters.beta = 1'
    keys = {"kernels.spread": "spread.toml", f"{GOODS}.distribution": "spread"}
    base, cheap = (
        coast(keys | {"services.train.rate_per_t": fare}, spread_toml=gravity) for fare in (4000, 100)
    )
    before, after = (tonnes(s, "origin_zone", "destination_zone") for s in (base, cheap))
    assert after["01", "04"] > 1.2 * before["01", "04"]
    assert after["01"].sum() == approx(before["01"].sum())


def test_an_island_without_a_service_trades_only_with_itself_under_a_logsum(coast):
    keys = {"kernels.spread": "spread.toml", f"{GOODS}.distribution": "spread"}
    scenario = coast(
        keys | {"service_sets.ferry.zones": ["03", "04"]},
        spread_toml='model = "gravity"\nimpedance = "logsum"\nparameters.beta = 1',
    )
    assert tonnes(scenario, "origin_zone", "destination_zone")["05"].to_dict() == approx({"05": 30})


def test_a_captive_mode_keeps_its_share_of_each_pair(coast):
    scenario = coast(BULK | {"captive_modes.bulk.total": "all"}, modes_csv=BY_MODE)
    pairs = "origin_zone", "destination_zone"
    shares = tonnes(scenario, "mode", *pairs)["bulk"] / tonnes(scenario, *pairs)
    assert shares.dropna().to_dict() == approx({("01", "03"): 0.3, ("01", "04"): 0.1})


def test_bands_give_a_captive_mode_its_observed_share_of_modelled_flows(coast):
    keys = {"captive_modes.bulk.total": "all", "captive_modes.bulk.bands_km": []}
    flows = sim.demand(coast(BULK | keys, modes_csv=BY_MODE)).query("origin_zone != destination_zone")
    assert flows.query("mode == 'bulk'").tonnes.sum() / flows.tonnes.sum() == approx(40 / 250)


def test_a_captive_mode_follows_its_trend_as_far_as_there_are_goods(coast):
    trend = {
        "captive_modes.bulk.days": 10,
        "captive_modes.bulk.gdp_ratio": 2,
        "captive_modes.bulk.elasticity": -1,
    }
    assert tonnes(coast(BULK | trend, modes_csv=BY_MODE), "mode")["bulk"] == approx(2)
    flows = tonnes(coast(BULK | {"captive_modes.bulk.days": 0.1}), "origin_zone", "destination_zone", "mode")
    assert list(flows["01", "03"].index) == ["bulk"]


def test_a_bridge_joins_a_landmass_through_its_two_zones(coast):
    assert np.isinf(coast().skims.distance_km[0, 4])
    km = coast({"bridges": [["04", "05"]]}).skims.distance_km
    assert km[0, 4] == km[4, 0] == approx(1.3 * (700 + 200))
    assert km[0, 3] == approx(1.3 * 700)


def test_service_sets_come_from_routes_or_from_terminals(coast):
    degrees = {"zones.columns.lat": "y_km / 111.195", "zones.columns.lon": "x_km / 111.195"}
    ferry = {"zones": [], "file": "ferry.csv"}
    by_route = ferry | {"ends": [{"zone": "a"}, {"zone": "b"}], "duration_h": "hours"}
    services = coast(
        {"service_sets.ferry": by_route}, ferry_csv="a,b,hours\n4,5,6\n4,5,9\n3,3,1\n"
    ).settings.services
    assert {name: s.duration_h for name, s in services.items()} == {
        "train": 10,
        "ferry:04-05": 6,
        "ferry:04-05-2": 9,
    }
    assert services["ferry:04-05"].rate_per_t == approx(1000 + 5 * 200)

    by_terminal = ferry | {"ends": [{"zone": "in", "lat": "n", "lon": "e"}], "max_km": 500}
    services = coast(
        degrees | {"service_sets.ferry": by_terminal}, ferry_csv="in,n,e\n1,0,0\n3,0.5,3\n3,0,3.5\n4,0,6.5\n"
    ).settings.services
    lengths = {name: s.distance_km for name, s in services.items() if s.mode == "ferry"}
    assert lengths == approx({"ferry:01-03": 3.5 * 111.195, "ferry:03-04": 3 * 111.195}, rel=1e-3)


def test_the_resolved_scenario_gives_the_same_demand(coast, tmp_path):
    keys = BULK | {f"{GOODS}.flows.file": "od.csv", "zone_tables.n": {"file": "zones.csv", "sum": 1}}
    scenario, out = coast(keys, modes_csv=BY_MODE, od_csv=LONG), tmp_path / "a" / "b"
    out.mkdir(parents=True)
    write_resolved(scenario, out)
    assert "ferry:" not in (out / RESOLVED).read_text(encoding="utf-8")
    assert sim.demand(scenarios.load(out / RESOLVED)).equals(sim.demand(scenario))


@pytest.mark.parametrize(
    ("keys", "files", "message"),
    [
        ({f"{GOODS}.industries": ["stel"]} | STEEL, {}, "no industry 'stel': did you mean 'steel'"),
        ({f"{GOODS}.imports": "10 * landed"}, {}, "add up to 400 tonnes a weekday, above the total of 300"),
        ({f"{GOODS}.mode_choice": "tre"}, {}, "names no 'tre'.*did you mean 'tree'"),
        ({f"{GOODS}.distribution": "tree"}, {}, "holds a logit model; name a gravity model"),
        ({"kernels.operations": "tree.toml"}, {}, "did you mean 'operation'"),
        ({"service_sets.ferry.mode": "fery"}, {}, "mode 'fery': did you mean 'ferry'"),
        ({"service_sets.ferry.min_km": 5000}, {}, "makes 0 services"),
        ({"service_sets.ferry.duration_h": "-1"}, {}, "ferry:03-04: duration_h = -1"),
        ({"services.train.terminals": [[1, 2], [3, 4]]}, {}, "the zones have no lat and lon"),
        ({"bridges": [["04", "09"]]}, {}, "bridges: there is no zone '09'"),
        ({f"{GOODS}.flows.file": "od.csv"}, {"od_csv": LONG.replace("60", "-6")}, "row 3: tonnes is -6"),
        ({f"{GOODS}.flows.file": "od.csv"}, {"od_csv": "from,to,t\n1,2,3\n"}, "no column 'origin'"),
        (
            {f"{GOODS}.flows.file": "od.csv"},
            {"od_csv": LONG.replace("tonnes", "tons")},
            "did you mean 'tons'",
        ),
        ({"zone_tables.t.file": "t.csv"}, {"t_csv": "zone,v\n1,1\n2,1\n3,1\n4,1\n"}, "zone 05 has 0 rows"),
        (
            {"captive_modes.bulk": BULK["captive_modes.bulk"]},
            {"modes_csv": BY_MODE},
            "no service has this mode",
        ),
        (
            {},
            {"tree_toml": 'model = "logit"\nalternatives.truck.utility.b = "truck_rat"\nparameters.b = 1'},
            "reads 'truck_rat'",
        ),
    ],
)
def test_bad_input_is_refused_on_loading(coast, keys, files, message):
    with pytest.raises(InputError, match=message):
        coast(keys, **files)
