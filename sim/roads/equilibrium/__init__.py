"""User equilibrium: no trip can reach its destination at less cost by another path."""

from sim.roads.equilibrium.checked import assign

__all__ = ["assign"]
