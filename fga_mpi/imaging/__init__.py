"""Misfits, sensitivity kernels and inversion."""
