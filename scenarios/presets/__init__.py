"""Where a study starts: each country's defaults, and a first scenario written from the user's files."""
