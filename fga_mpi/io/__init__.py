"""HDF5 results, seismological formats and pictures."""
