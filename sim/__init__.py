"""What happens: the simulated day and its results."""
