"""The SimPy layer: depots, vehicles, docks and scheduled services. Times are hours from the start of the run."""
