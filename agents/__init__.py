"""Who decides: shippers, carriers and households."""

from agents.carriers.carrier import Carrier
from agents.households.household import Household
from agents.shippers.shipper import Shipper

__all__ = ["Carrier", "Household", "Shipper"]
