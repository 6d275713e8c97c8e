"""The road network: reading it, joining the zones to it, and the paths between them."""
