"""The SimPy layer: depots, vehicles, docks and services. Times are hours from the start of the run."""
