"""From a spec to a fitted kernel and its statistics."""
