"""The rows that the event layer works on, and its clock."""
