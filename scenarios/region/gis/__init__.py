"""GIS files and coordinate systems."""
