"""Make the populations from zone statistics."""

import numpy as np

from agents.state.population import CarrierKind, Carriers, Network, Population
from agents.state.sites import Sites
from agents.state.streams import Streams
from agents.synthesis.captive import captive_shares
from agents.synthesis.customers import make_customers
from agents.synthesis.flows import catchments, commodity_flows
from agents.synthesis.hauls import follow_diagonals
from agents.synthesis.households import make_households
from agents.synthesis.pairs import ZonePairs
from agents.synthesis.ports import choose_ports
from agents.synthesis.shippers import make_shippers
from agents.synthesis.terminals import choose_terminals
from scenarios.scenario import Scenario


def synthesise(scenario: Scenario, streams: Streams) -> Population:
    """Everyone and every place. Stocks and fleets are left empty: they follow from the first choices."""
    settings, sites = scenario.settings, Sites(scenario)
    shopping = catchments(scenario)
    pairs = ZonePairs(scenario)
    flows = commodity_flows(scenario, shopping, pairs)
    freight = make_shippers(scenario, flows, sites, streams)
    customers = make_customers(scenario, freight, flows, sites, streams)
    suppliers = freight.shippers.site[customers.shipper]
    follow_diagonals(scenario, sites, suppliers, customers.site, customers.flow_kg_day)
    carriers = Carriers(np.full(len(freight.depot_sites), CarrierKind.GENERAL), freight.depot_sites)

    def at_centres(zones: np.ndarray, bays: int) -> np.ndarray:
        return sites.add(zones, scenario.skims.xy_km[zones], bays=bays)

    def add_carriers(kind: CarrierKind, depot_sites: np.ndarray) -> np.ndarray:
        carriers.kind = np.concatenate([carriers.kind, np.full(len(depot_sites), kind)])
        carriers.site = np.concatenate([carriers.site, depot_sites])
        return np.arange(len(carriers.site) - len(depot_sites), len(carriers.site))

    homes = make_households(scenario, len(carriers.site), sites, streams)
    add_carriers(CarrierKind.PARCEL, homes.depot_sites)

    tonnes = sum((f.sum(axis=0) + f.sum(axis=1) for f in flows), np.zeros(len(scenario.zones)))
    activity = tonnes / max(tonnes.sum(), 1e-9) + shopping.adults / max(shopping.adults.sum(), 1e-9)
    hub, terminals, terminal_of_zone = choose_terminals(scenario, activity)
    bays, companies = settings.docks.terminal_bays, freight.companies
    branches = add_carriers(CarrierKind.TERMINAL, at_centres(np.tile(terminals, companies), bays))
    hubs = add_carriers(CarrierKind.HUB, at_centres(np.full(companies, hub), bays))
    network = Network(terminal_of_zone, branches.reshape(companies, -1), hubs, at_centres(terminals, 0))

    port_zone, port_xy_km, port = choose_ports(scenario)
    ports = add_carriers(CarrierKind.PORT, sites.add(port_zone, port_xy_km, bays=bays))[port]
    return Population(
        sites=sites,
        shippers=freight.shippers,
        customers=customers,
        carriers=carriers,
        network=network,
        ports=ports,
        captive=captive_shares(scenario, flows, pairs.routes),
        households=homes.households,
        persons=homes.persons,
        catchments=shopping,
        fleet=np.zeros((len(carriers.site) + len(freight.shippers.site), len(settings.vehicles)), np.int64),
        freight_expansion=freight.expansion,
        household_expansion=homes.expansion,
    )
