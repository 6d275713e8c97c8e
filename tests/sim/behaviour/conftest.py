"""Small regions on the tests' own kernels, and a way to run them that writes nothing."""

import pandas as pd
import pytest

import scenarios
import sim
from sim.results.figures.summary import Tally
from sim.results.tables import TABLES
from sim.results.tables.batches import joined

FREIGHT_ALONE = """\
zones.file = "zones.csv"
households = { households = 0, population = 0, stores = 0 }
calendar.freight_activity = [1, 1, 1, 1, 1, 1, 1]
sectors.all = { establishments = "firms", employees = "10 * firms" }
commodities.goods = { shipper_sector = "all", receiver_sector = "all", value_per_kg = 50 }
"""


class Played:
    """A model stepped to its end. Its attributes are the result tables, `summary` and `totals`."""

    def __init__(self, scenario, agents=(), replication=1, before=None):
        model = self.model = sim.FreightModel(scenario, agents=agents, replication=replication)
        if before:
            before(model)
        tally, days = Tally(), []
        while model.running:
            model.step()
            tally.add(model.today)
            days.append(dict(model.today))
        vars(self).update(joined(days))
        self.summary = tally.figures(model.inputs.settings.calendar)
        self.totals = self.summary["totals"]

    def table(self, name):
        return getattr(self, name)

    def assert_same(self, other, but=()):
        for name in TABLES:
            ours, theirs = (run.table(name).drop(columns=list(but), errors="ignore") for run in (self, other))
            pd.testing.assert_frame_equal(ours, theirs, rtol=1e-9, obj=name)


@pytest.fixture(scope="session")
def play():
    return Played


@pytest.fixture
def square(square_file):
    return lambda overrides=None, agents=(): Played(scenarios.load(square_file, overrides=overrides), agents)


@pytest.fixture(scope="session")
def town(town_file, own_kernels):
    return lambda overrides=None: scenarios.load(town_file, overrides=own_kernels | (overrides or {}))


@pytest.fixture(scope="session")
def base(town):
    return Played(town())


@pytest.fixture(scope="session")
def region(tmp_path_factory, own_kernels):
    """Load freight alone, by road and on every day alike, for zones given as (x_km, y_km, area_km2, firms).

    `tonnes` a day are a total, or are by pair of zones.
    """

    def load(zones, tonnes, overrides=None):
        folder = tmp_path_factory.mktemp("region")
        rows = [",".join(map(str, (code, *figures))) for code, figures in zones.items()]
        (folder / "zones.csv").write_text("\n".join(["zone,x_km,y_km,area_km2,firms", *rows]))
        (folder / "region.toml").write_text(FREIGHT_ALONE)
        demand = {"commodities.goods.tonnes_per_day": tonnes}
        if isinstance(tonnes, dict):
            rows = [f"{origin},{destination},{t}" for (origin, destination), t in tonnes.items()]
            (folder / "flows.csv").write_text("\n".join(["origin,destination,tonnes", *rows]))
            demand = {"commodities.goods.flows.file": str(folder / "flows.csv")}
        return scenarios.load(folder / "region.toml", overrides=own_kernels | demand | (overrides or {}))

    return load


@pytest.fixture(scope="session")
def corridor(region):
    """Two cities so many km apart, which send each other cheap goods in truckloads."""

    def load(km, east_t=300, west_t=300, overrides=None):
        bulk = {"commodities.goods.value_per_kg": 5, "operations.network.max_lot_kg": 0}
        roads = {"skims.trunk_kmh": 85, "skims.detour": 1}
        zones = {"west": (0, 0, 50, 30), "east": (km, 0, 50, 30)}
        flows = {("west", "east"): east_t, ("east", "west"): west_t}
        return region(zones, flows, bulk | roads | (overrides or {}))

    return load


@pytest.fixture(scope="session")
def county(region):
    """Nine zones of 10 firms on a grid of 15 km, with "11" in the middle."""
    zones = {f"{i}{j}": (15 * i, 15 * j, 100, 10) for i in range(3) for j in range(3)}
    usual = {"days": 3, "carriers.clients": 10, "commodities.goods.beta": 0.05}
    return lambda overrides=None: region(zones, 150, usual | (overrides or {}))
