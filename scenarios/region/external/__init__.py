"""External zones: the places outside the region that its freight comes from and goes to."""
