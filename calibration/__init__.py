"""How agents decide: choice kernels, and fitting them to data."""
