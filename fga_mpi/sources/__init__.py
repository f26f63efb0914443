"""Wavelets, point sources and initial wavefields."""
