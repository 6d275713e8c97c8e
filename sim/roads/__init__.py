"""Roads: shortest paths, and traffic at user equilibrium."""

from sim.roads.equilibrium import assign

__all__ = ["assign"]
