"""High-frequency elastic waves by the frozen Gaussian approximation, over MPI."""

__version__ = "0.1.0"
