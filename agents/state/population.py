"""The state of all agents, as column arrays.

Carriers and shippers can both own trucks. As owners they share one numbering, carriers first; an agent's
`unique_id`, which the result tables show, is that number plus one.
"""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from agents.state.sites import Sites
from scenarios.policies.rules import FOR_HIRE, OWN_ACCOUNT

# Store visits an adult makes a day. It only fixes the unit of a store's `flow_kg_day`, and with that how many
# suppliers it has; the tonnes that stores really sell follow the visits drawn.
REFERENCE_VISITS = 0.25


class CarrierKind(IntEnum):
    GENERAL = 0  # charters, consolidated tours and runs to a port, for the shippers around its depot
    TERMINAL = 1  # one terminal of a network company
    HUB = 2  # that company's hub
    PARCEL = 3  # the parcel depot of one neighbourhood
    PORT = 4  # delivers what arrives at one end of a scheduled service
    CENTRE = 5  # a consolidation centre, which a policy opens


@dataclass
class Shippers:
    """One row an establishment. Each ships one commodity."""

    key: np.ndarray
    site: np.ndarray
    commodity: np.ndarray
    employees: np.ndarray
    flow_kg_day: np.ndarray
    carrier: np.ndarray  # its general carrier
    company: np.ndarray  # its network company


@dataclass
class Customers:
    """One row a standing relation between a shipper and a receiver."""

    key: np.ndarray
    shipper: np.ndarray
    site: np.ndarray
    flow_kg_day: np.ndarray  # on a weekday; for a store, at the reference footfall
    stock_kg: np.ndarray
    orders: np.ndarray  # placed so far


@dataclass
class Carriers:
    """One row a depot with its own fleet."""

    kind: np.ndarray
    site: np.ndarray


@dataclass
class Network:
    """Where the hub networks are. Every company uses the same zones."""

    terminal_of_zone: np.ndarray  # -1 where no road leads to the hub
    terminal: np.ndarray  # the carrier, by company and terminal
    hub: np.ndarray  # the carrier, by company
    parcel_source: np.ndarray  # the site where online orders start, by terminal


@dataclass
class Households:
    key: np.ndarray
    site: np.ndarray
    size: np.ndarray
    carrier: np.ndarray  # its parcel depot


@dataclass
class Persons:
    """Members aged 15 or over, ordered by household. Children count only in a household's size."""

    key: np.ndarray
    household: np.ndarray
    male: np.ndarray
    age: np.ndarray
    head_or_spouse: np.ndarray
    employed: np.ndarray
    near_station: np.ndarray


@dataclass
class Catchments:
    """Where the residents of each zone shop."""

    adults: np.ndarray  # in the whole population, sampled or not
    shares: np.ndarray  # of each home zone's visits, by store zone
    trip_km: np.ndarray  # one way, by home zone


@dataclass
class Population:
    sites: Sites
    shippers: Shippers
    customers: Customers
    carriers: Carriers
    network: Network
    ports: np.ndarray  # the carrier, by service and end; services may share one
    captive: dict[str, np.ndarray]  # each captive mode's share, by pair of zones
    households: Households
    persons: Persons
    catchments: Catchments
    fleet: np.ndarray  # vehicles, by owner and type
    freight_expansion: float
    household_expansion: float

    def owner(self, shipper: np.ndarray) -> np.ndarray:
        """Shippers' numbers as owners."""
        return len(self.carriers.site) + shipper

    @property
    def uses(self) -> np.ndarray:
        """By owner: `FOR_HIRE` for a carrier, `OWN_ACCOUNT` for a shipper."""
        return np.repeat([FOR_HIRE, OWN_ACCOUNT], [len(self.carriers.site), len(self.shippers.site)])

    def employees(self, of_a_carrier: int) -> np.ndarray:
        """By owner."""
        return np.concatenate([np.full(len(self.carriers.site), of_a_carrier), self.shippers.employees])

    def homes(self) -> np.ndarray:
        """The site where each owner's trucks stand."""
        return np.concatenate([self.carriers.site, self.shippers.site])

    def terminal(self, shipper: np.ndarray, site: np.ndarray) -> np.ndarray:
        """The terminal of each shipper's network company that serves each site, or -1."""
        terminal = self.network.terminal_of_zone[self.sites.zone[site]]
        return np.where(terminal >= 0, self.network.terminal[self.shippers.company[shipper], terminal], -1)
