"""The ways to move goods, and what they cost."""
