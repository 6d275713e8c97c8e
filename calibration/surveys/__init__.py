"""From the files that a spec names to a survey that is ready to fit."""
