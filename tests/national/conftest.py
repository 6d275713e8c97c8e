import pytest

import scenarios

# Four zones along a coast, and an island. Every figure is made up.
ZONES = """\
zone,x_km,y_km,area_km2,landmass,population,households,firms,jobs,output,landed
01,0,0,400,main,0,0,60,900,50,30
02,80,0,400,main,0,0,40,600,30,0
03,400,0,400,main,0,0,50,700,15,10
04,700,0,400,main,0,0,30,500,5,0
05,700,-200,100,isle,0,0,20,300,0,0
"""
SCENARIO = """\
days = 2
zones.file = "zones.csv"
sectors.firms = { establishments = "firms", employees = "jobs" }
shippers.own_truck_shipments = 0
kernels.tree = "tree.toml"

[commodities.goods]
shipper_sector = "firms"
receiver_sector = "firms"
tonnes_per_day = 300
beta = 0.002
mode_choice = "tree"

[service_sets.ferry]
mode = "ferry"
zones = ["03", "04", "05"]
distance_km = "straight_km"
duration_h = "distance_km / 40"
departure_h = 18
capacity_t = 500
rate_per_t = "1000 + 5 * distance_km"
co2_g_per_tkm = 40

[services.train]
mode = "rail"
between = ["01", "04"]
distance_km = 750
duration_h = 10
departure_h = 20
days = ["monday", "tuesday", "wednesday", "thursday"]
capacity_t = 500
rate_per_t = 4000
co2_g_per_tkm = 20
"""
TREE = """\
model = "logit"
alternatives.own_road.utility = { asc_own = 1, b_cost = "log(own_road_rate)" }
alternatives.hire_road.utility = { b_cost = "log(hire_road_rate)" }
alternatives.hire_expressway.utility = { b_cost = "log(hire_expressway_rate)" }
alternatives.ferry.utility = { b_cost = "log(ferry_rate)" }
alternatives.ferry_2.utility = { b_cost = "log(ferry_2_rate)" }
alternatives.rail.utility = { asc_rail = 1, b_cost = "log(rail_rate)" }
nests.hire = ["hire_road", "hire_expressway", "ferry", "ferry_2"]
parameters = { asc_own = -1.0, asc_rail = -0.5, b_cost = -1.2, theta_hire = 0.6 }
"""


@pytest.fixture
def coast(tmp_path):
    """Load the coast with some dotted keys changed. Files given by keyword are written beside it first."""
    for name, text in {"zones.csv": ZONES, "coast.toml": SCENARIO, "tree.toml": TREE}.items():
        (tmp_path / name).write_text(text)

    def load(overrides=None, **files):
        for name, text in files.items():
            (tmp_path / ".".join(name.rsplit("_", 1))).write_text(text)
        return scenarios.load(tmp_path / "coast.toml", overrides=overrides, data=tmp_path)

    return load
