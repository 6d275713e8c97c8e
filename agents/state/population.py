"""The state of all agents, as column arrays.

Carriers and shippers can both own trucks, and as owners share one numbering: the carriers, the shippers, and
then any carriers that a policy adds. So no policy changes anyone's number.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np

from agents.state.sites import Sites
from scenarios.policies.rules import FOR_HIRE, OWN_ACCOUNT

# Store visits an adult makes a day. It only fixes the unit of a store's `flow_kg_day`, and with that how many
# suppliers it has; the tonnes that stores really sell follow the visits drawn.
REFERENCE_VISITS = 0.25


class OwnerKind(IntEnum):
    """The kinds of owner that every region has. A policy may add others."""

    GENERAL = 0  # charters, consolidated tours and runs to a port, for the shippers around its depot
    TERMINAL = 1  # one terminal of a network company
    HUB = 2  # that company's hub
    PARCEL = 3  # the parcel depot of one neighbourhood
    PORT = 4  # delivers what arrives at one end of a scheduled service
    SHIPPER = 5  # on own account
    SERVICE = 6  # a firm's vehicles for service calls, on own account too


@dataclass
class Firms:
    """One row an establishment that ships or receives in the simulation. It may do both."""

    key: np.ndarray  # from its id, or else from its sector's name, its zone's code and its number there
    sector: np.ndarray
    number: np.ndarray
    listed: np.ndarray  # its row among the firms of the user's register; -1 if it is generated
    employees: np.ndarray
    site: np.ndarray  # where it loads, and where its own trucks stand
    goods_in: np.ndarray  # a site at the same spot, where it takes deliveries; -1 if it takes none


@dataclass
class Shippers:
    """One row a firm and a commodity that it ships. `site` and `employees` are the firm's."""

    key: np.ndarray
    firm: np.ndarray
    site: np.ndarray
    commodity: np.ndarray
    employees: np.ndarray
    flow_kg_day: np.ndarray
    carrier: np.ndarray  # its general carrier
    company: np.ndarray  # its network company
    expansion: np.ndarray


@dataclass
class Customers:
    """One row a standing relation between a shipper and a receiver."""

    key: np.ndarray
    shipper: np.ndarray
    site: np.ndarray  # the receiver's `goods_in`
    flow_kg_day: np.ndarray  # on a weekday; for a store, at the reference footfall
    stock_kg: np.ndarray
    orders: np.ndarray  # placed so far


@dataclass
class Owners:
    """One row a fleet. `kind` is a position in `Population.kinds`, and `id` is what the tables show."""

    key: np.ndarray
    id: np.ndarray
    kind: np.ndarray
    site: np.ndarray
    employees: np.ndarray
    sector: np.ndarray  # of a firm that keeps service vehicles; otherwise -1

    @property
    def use(self) -> np.ndarray:
        return np.where(np.isin(self.kind, (OwnerKind.SHIPPER, OwnerKind.SERVICE)), OWN_ACCOUNT, FOR_HIRE)


@dataclass
class HubNetworks:
    """Where the hub networks are. Every company uses the same zones."""

    terminal_of_zone: np.ndarray  # -1 where no road leads to the hub
    terminal: np.ndarray  # the carrier, by company and terminal
    hub: np.ndarray  # the carrier, by company
    parcel_source: np.ndarray  # the site where online orders start, by terminal


@dataclass
class Households:
    """One row a household."""

    key: np.ndarray
    site: np.ndarray
    size: np.ndarray
    carrier: np.ndarray  # its parcel depot


@dataclass
class Persons:
    """Members aged 15 or over, ordered by household. Children count only in a household's size."""

    household: np.ndarray
    rank: np.ndarray  # in the household; a person's key is that part of the household's
    traits: Callable[[slice], dict[str, np.ndarray]]  # what kernels read; drawn from the keys when asked for


@dataclass
class Catchments:
    """Where the residents of each zone shop."""

    adults: np.ndarray  # in the whole population, sampled or not
    shares: np.ndarray  # of each home zone's visits, by store zone
    trip_km: np.ndarray  # one way, by home zone


def _no_listed_vehicles() -> dict[str, np.ndarray]:
    return dict.fromkeys(("owner", "vehicle_type", "model_year"), np.empty(0, np.int64))


@dataclass
class Population:
    """Everyone and every place of one replication."""

    sites: Sites
    firms: Firms
    shippers: Shippers
    customers: Customers
    owners: Owners
    network: HubNetworks
    ports: np.ndarray  # the carrier, by service and end; services may share one
    captive: dict[str, np.ndarray]  # each captive mode's share, by pair of zones
    households: Households
    persons: Persons
    catchments: Catchments
    first_shipper: int  # as an owner
    household_expansion: float
    network_share: float  # simulated network companies over real ones
    kinds: list[str] = field(default_factory=lambda: [kind.name.lower() for kind in OwnerKind])
    gone_households: list[int] = field(default_factory=list)
    listed_vehicles: dict[str, np.ndarray] = field(default_factory=_no_listed_vehicles)
    named_sites: dict[str, int] = field(default_factory=dict)  # those of the scenario's `[sites]`

    @property
    def first_household_id(self) -> int:
        return self.first_shipper + len(self.shippers.key) + 1

    @property
    def next_id(self) -> int:
        """The first that no agent has."""
        return len(self.owners.key) + len(self.households.key) + 1

    def owner(self, shipper: np.ndarray) -> np.ndarray:
        """Shippers' numbers as owners."""
        return self.first_shipper + shipper

    def ends(self, customer: np.ndarray) -> dict[str, np.ndarray]:
        """The columns by which offers know these customers' orders."""
        shipper, door = (c[customer].astype(np.int64) for c in (self.customers.shipper, self.customers.site))
        sites = {"origin": self.shippers.site[shipper], "door": door}
        return sites | {"shipper": shipper, "household": np.full(len(shipper), -1, np.int8)}

    def add_carriers(
        self,
        kind: str,
        key: np.ndarray,
        site: np.ndarray,
        employees: int | np.ndarray,
        sector: int | np.ndarray = -1,
    ) -> np.ndarray:
        """Returns their numbers as owners."""
        if kind not in self.kinds:
            self.kinds.append(kind)
        first = len(self.owners.key)
        rank = np.arange(len(site))
        added = Owners(
            key,
            self.next_id + rank,
            0 * rank + self.kinds.index(kind),
            site,
            0 * rank + employees,
            0 * rank + sector,
        )
        for name, column in vars(added).items():
            setattr(self.owners, name, np.concatenate([getattr(self.owners, name), column]))
        return first + rank

    def terminal(self, shipper: np.ndarray, site: np.ndarray) -> np.ndarray:
        """The terminal of each shipper's network company that serves each site, or -1."""
        terminal = self.network.terminal_of_zone[self.sites.zone[site]]
        return np.where(terminal >= 0, self.network.terminal[self.shippers.company[shipper], terminal], -1)
