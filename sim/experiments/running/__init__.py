"""Replications as units of work: where they run, and how they resume or are reused."""
