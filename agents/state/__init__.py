"""What all agents share: column arrays, sites and keyed random numbers."""
