"""Warnings and refusals where the method does not hold."""
