"""Files in the formats that seismologists bring, to plain values in SI units."""
