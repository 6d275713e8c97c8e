"""The region as the user's files describe it: zones, skims and flows."""
