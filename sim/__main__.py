"""`python -m sim` is the `freightsim` command."""

from sim.cli import main

main()
