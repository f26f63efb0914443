"""What a seismogram can hold: its field, its components and its unit."""

from typing import NamedTuple

import numpy as np

from fga_mpi.arrays import Array

VECTOR, TENSOR = ("north", "east", "down"), ("xx", "yy", "zz", "xy", "xz", "yz")
ROWS, COLUMNS = [0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]  # of each of TENSOR


class Quantity(NamedTuple):
    name: str
    field: str  # "motion", "strain", "rotation", "pressure" or "das"
    derivative: int  # of the field, in time
    components: tuple[str, ...]
    units: str

    @property
    def load(self) -> int:
        """The traces to allow memory for at each receiver. A gradient has nine."""
        return 3 if self.field == "motion" else 9


QUANTITIES = {
    quantity.name: quantity
    for quantity in (
        Quantity("displacement", "motion", 0, VECTOR, "m"),
        Quantity("velocity", "motion", 1, VECTOR, "m/s"),
        Quantity("acceleration", "motion", 2, VECTOR, "m/s^2"),
        Quantity("strain", "strain", 0, TENSOR, "1"),
        Quantity("strain_rate", "strain", 1, TENSOR, "1/s"),
        Quantity("rotation", "rotation", 0, VECTOR, "rad"),
        Quantity("rotation_rate", "rotation", 1, VECTOR, "rad/s"),
        Quantity("pressure", "pressure", 0, ("pressure",), "Pa"),
        Quantity("das", "das", 0, ("along",), "1"),
        Quantity("das_rate", "das", 1, ("along",), "1/s"),
    )
}


def contraction(tensors: Array) -> Array:
    """The weights (..., 6) on the components of a strain e that give A : e, for tensors A (..., 3, 3)."""
    return (tensors[..., ROWS, COLUMNS] + tensors[..., COLUMNS, ROWS]) * np.repeat([0.5, 1.0], 3)


def gradient_weights(field: str) -> Array:
    """The weights (component, i, j) on ∂u_i/∂x_j that give strain, rotation (half the curl) or pressure.

    For pressure they give -div u, which the bulk modulus has yet to multiply.
    """
    unit = np.eye(9).reshape(3, 3, 3, 3)
    if field == "strain":
        return (unit[ROWS, COLUMNS] + unit[COLUMNS, ROWS]) / 2
    if field == "rotation":
        return (unit[[2, 0, 1], [1, 2, 0]] - unit[[1, 2, 0], [2, 0, 1]]) / 2
    return -np.eye(3)[None]
