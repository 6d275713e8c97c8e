"""Make the populations from zone statistics."""

import numpy as np

from agents.state.population import Network, OwnerKind, Owners, Population
from agents.state.sites import Sites
from agents.state.streams import Streams, subkeys, text_keys
from agents.synthesis.customers import make_customers
from agents.synthesis.hauls import follow_diagonals
from agents.synthesis.households import make_households
from agents.synthesis.ports import choose_ports
from agents.synthesis.shippers import make_shippers
from agents.synthesis.terminals import choose_terminals
from agents.synthesis.trade.captive import captive_shares
from agents.synthesis.trade.flows import catchments, commodity_flows
from agents.synthesis.trade.pairs import ZonePairs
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
    kinds: list[np.ndarray] = []
    homes_of: list[np.ndarray] = []

    def at_centres(zones: np.ndarray, bays: int) -> np.ndarray:
        return sites.add(zones, scenario.skims.xy_km[zones], bays=bays)

    def add_owners(kind: OwnerKind, site: np.ndarray) -> np.ndarray:
        first = sum(map(len, kinds))
        kinds.append(np.full(len(site), kind))
        homes_of.append(site)
        return first + np.arange(len(site))

    general = add_owners(OwnerKind.GENERAL, freight.depot_sites)
    homes = make_households(scenario, len(general), sites, streams)
    add_owners(OwnerKind.PARCEL, homes.depot_sites)

    tonnes = sum((f.sum(axis=0) + f.sum(axis=1) for f in flows), np.zeros(len(scenario.zones)))
    activity = tonnes / max(tonnes.sum(), 1e-9) + shopping.adults / max(shopping.adults.sum(), 1e-9)
    hub, terminals, terminal_of_zone = choose_terminals(scenario, activity)
    bays, companies = settings.docks.terminal_bays, freight.companies
    branches = add_owners(OwnerKind.TERMINAL, at_centres(np.tile(terminals, companies), bays))
    hubs = add_owners(OwnerKind.HUB, at_centres(np.full(companies, hub), bays))
    network = Network(terminal_of_zone, branches.reshape(companies, -1), hubs, at_centres(terminals, 0))

    port_zone, port_xy_km, port = choose_ports(scenario)
    ports = add_owners(OwnerKind.PORT, sites.add(port_zone, port_xy_km, bays=bays))[port]
    shippers, first_shipper = freight.shippers, sum(map(len, kinds))
    add_owners(OwnerKind.SHIPPER, shippers.site)
    owners = Owners(
        key=np.concatenate([subkeys(text_keys(["carrier"]), np.arange(first_shipper)), shippers.key]),
        id=np.arange(first_shipper + len(shippers.key)) + 1,
        kind=np.concatenate(kinds),
        site=np.concatenate(homes_of),
        employees=np.concatenate([np.full(first_shipper, settings.carriers.employees), shippers.employees]),
    )
    return Population(
        sites=sites,
        shippers=shippers,
        customers=customers,
        owners=owners,
        network=network,
        ports=ports,
        captive=captive_shares(scenario, flows, pairs.lines),
        households=homes.households,
        persons=homes.persons,
        catchments=shopping,
        first_shipper=first_shipper,
        network_share=companies / settings.network.companies,
        household_expansion=homes.expansion,
    )
