"""Step 2: rays, their amplitudes and the interface conditions."""
