"""The shipper and its decisions."""
