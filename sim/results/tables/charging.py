"""The rows of the table `charging`: each draw from the grid, with its zone and its expansion."""

from functools import cached_property

import numpy as np

from agents.carriers.vehicles import Vehicles
from agents.state.columns import Table, take
from agents.state.sites import Sites
from scenarios import Scenario
from sim.results.zone_grid import ZoneGrid, zone_grid

_NO_TOUR = 0


class ChargingAccounts:
    """Counts a draw as often as the driving whose energy it replaces, so that both add up alike.

    That is the driving of its own tour. But if the vehicle set out with its battery part empty, it is also
    that of the tours before, which may count for more or less. The expansions are then mixed by their kWh.
    """

    def __init__(self, scenario: Scenario, sites: Sites, vehicles: Vehicles) -> None:
        self._scenario = scenario
        self._sites = sites
        self._vehicles = vehicles
        # The last one is for a ship or train, whose type is -1.
        self._is_electric = np.array([*(one.is_electric for one in scenario.settings.batteries), False])
        self._expansion: dict[int, float] = {}  # by tour id, for those that may still get draws
        self._latest_tour: dict[int, int] = {}  # by vehicle

    def note_tours(self, tours: Table) -> None:
        """Take in settled tours, whether they count or not, in the order in which they ended."""
        electric = np.flatnonzero(self._is_electric[tours["vehicle_type"]])
        names = ("id", "vehicle", "expansion", "electricity_kwh", "short_of_full_kwh")
        columns = [tours[name][electric].tolist() for name in names]
        for tour, vehicle, expansion, used_kwh, short_kwh in zip(*columns, strict=True):
            self._expansion[tour] = expansion
            if short_kwh > 0:
                earlier = self._expansion.get(self._latest_tour.get(vehicle, _NO_TOUR), 0.0)
                self._expansion[tour] += (earlier - expansion) * short_kwh / (short_kwh + used_kwh)
            self._latest_tour[vehicle] = tour

    def counted(self, draws: Table) -> Table:
        """Return the draws that count, with their `expansion`, owner and place. Their tours are settled."""
        expansion = np.array([self._expansion.get(tour, 0.0) for tour in draws["tour_id"].tolist()])
        in_order = np.argsort(draws["start_h"], kind="stable")
        rows = take(draws | {"expansion": expansion}, in_order[expansion[in_order] > 0])
        # A vehicle can still be charging only for its latest tour.
        self._expansion = {tour: self._expansion[tour] for tour in self._latest_tour.values()}

        for name in ("owner", "vehicle_type"):
            rows[name] = self._vehicles.rows[name][rows["vehicle"]]
        origin_km = self._sites.xy_km[rows["from_site"]]
        end_km = self._sites.xy_km[rows["to_site"]]
        rows["xy_km"] = origin_km + rows["share_of_way"][:, None] * (end_km - origin_km)
        rows["zone"] = self._zone_of(rows)
        return rows

    def _zone_of(self, rows: Table) -> np.ndarray:
        """Find each draw's zone. One that is in none goes to its leg's external end, or else the nearer."""
        origin = self._sites.zone[rows["from_site"]]
        end = self._sites.zone[rows["to_site"]]
        zone = np.where(rows["share_of_way"] < 0.5, origin, end)
        between = np.flatnonzero((rows["share_of_way"] > 0) & (origin != end))
        if not len(between):
            return zone
        is_external = self._scenario.zones.external
        outer_end = np.where(is_external[origin], origin, end)
        otherwise = np.where(is_external[origin] != is_external[end], outer_end, zone)
        x_km, y_km = rows["xy_km"][between].T
        grid = self._grid
        found = grid.zone[np.searchsorted(grid.x_cuts, x_km), np.searchsorted(grid.y_cuts, y_km)]
        zone[between] = np.where(found < len(is_external), found, otherwise[between])
        return zone

    @cached_property
    def _grid(self) -> ZoneGrid:
        return zone_grid(self._scenario)
