"""Many replications and scenarios: where they run, how they resume, and what their differences say."""
