"""Who decides: shippers, carriers and households."""

from agents.carrier import Carrier
from agents.household import Household
from agents.shipper import Shipper

__all__ = ["Carrier", "Household", "Shipper"]
