"""Step 1: sources to packets, by the FBI lattice or the fan."""
