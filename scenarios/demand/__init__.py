"""The files and totals of the demand model."""
