import sys

import pytest

import scenarios
import sim
from sim.cli import main

FILES = {
    "zones.csv": """\
zone,x_km,y_km,area_km2,population,households,makers,shops
depot,0,0,0,0,0,1,0
a,10,0,0,0,0,0,1
b,10,10,0,0,0,0,1
c,0,10,0,0,0,0,1
""",
    "lot.toml": """\
model = "mode_lot"
alternatives.truck = { utility = {}, lot = { one = "log(flow_kg_day)" } }
parameters = { one = 1.0, sigma_truck = 0.0, rho_truck = 0.0 }
""",
    "operation.toml": 'model = "logit"\nalternatives.own_small = { utility = {} }\n',
    "square.toml": """\
days = 1
zones.file = "zones.csv"
skims = { detour = 1, local_kmh = 40, trunk_kmh = 40 }
calendar.peak_hours = []
operations.own_small = { max_km = 1000, spread_h = 0, promise_h = 0 }
docks.stop_spread = 0
fleets.technology_spread = 0
shippers = { customers = 3, customer_spread = 0, ready_hours = [6, 6] }
sectors.makers = { establishments = "makers", employees = "10 * makers" }
sectors.shops = { establishments = "shops", employees = "shops", open_hours = [0, 24] }
commodities.goods = { shipper_sector = "makers", receiver_sector = "shops", tonnes_per_day = 1.5 }
kernels = { mode_lot = "lot.toml", operation = "operation.toml" }
vehicles.small.energy = { empty = [0.1, 2, 0, 0], full = [0.2, 2, 0, 0] }
vehicles.small.nox_g = { empty = [1, 0, 0, 0], full = [3, 0, 0, 0] }
""",
}


@pytest.fixture
def square_file(tmp_path):
    """A depot and three customers on the corners of a 10 km square."""
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)
    return tmp_path / "square.toml"


@pytest.fixture
def square(square_file):
    """Run the square with some dotted keys changed."""
    return lambda overrides=None: sim.run(scenarios.load(square_file, overrides=overrides))


@pytest.fixture
def freightsim(monkeypatch, capsys, tmp_path):
    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["freightsim", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, "".join(capsys.readouterr())

    return call
