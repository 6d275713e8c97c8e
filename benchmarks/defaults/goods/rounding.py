"""Round the derived figures, as their sources justify few digits."""


def rounded(value: float) -> float:
    """Round to three digits."""
    value = float(f"{value:.3g}")
    return int(value) if value.is_integer() else value
