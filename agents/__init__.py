"""Who decides: shippers, carriers and households."""
