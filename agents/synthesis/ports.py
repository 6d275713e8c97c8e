"""The terminals of scheduled services."""

import numpy as np

from scenarios.demand.service_sets import set_of, terminals
from scenarios.scenario import Scenario


def choose_ports(scenario: Scenario) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each port's zone and position, and the port at each end of each service.

    The services of one set share a port, and with it the trucks that deliver from there.
    """
    services = scenario.settings.services
    zone, xy_km = terminals(services, scenario.zones, scenario.skims)
    zone = zone.ravel()
    xy_km = xy_km.reshape(-1, 2)
    owners = np.repeat([set_of(name) for name in services], 2).tolist()
    numbers: dict[tuple[str, int, float, float], int] = {}
    ends = zip(owners, zone.tolist(), *xy_km.T.tolist(), strict=True)
    port = np.array([numbers.setdefault(end, len(numbers)) for end in ends], np.int64)
    first = np.unique(port, return_index=True)[1]
    return zone[first], xy_km[first], port.reshape(-1, 2)
