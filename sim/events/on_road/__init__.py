"""A truck on its way: the driver's hours, the stops, and loads that travel on. Compiled."""
