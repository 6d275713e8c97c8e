"""The demand model from zone to zone: its flows, and the fits that need the prices of a scenario's modes."""
