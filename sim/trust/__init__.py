"""How far results can be trusted: beside observed figures, and the doubts that they raise."""
