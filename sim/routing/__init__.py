"""Vehicle routing with capacity, tour duration and time windows."""

from sim.routing.checked import route

__all__ = ["route"]
