"""What the user wrote: scenarios, kernel files and the tables they name."""
