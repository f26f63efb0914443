"""Step 3: packets to seismograms and snapshots."""
