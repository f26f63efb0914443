"""A medium as arrays of records, which is how compiled code sees it."""

from typing import NamedTuple

import numpy as np

from fga_mpi.arrays import Array

# A jet is a value with its derivatives: (f, fx, fy, fz, fxx, fxy, fxz, fyy, fyz, fzz).
Jet = tuple[float, float, float, float, float, float, float, float, float, float]

# The properties. A wave type is also the index of its speed, and LOSS + wave that of its 1/Q.
VP, VS, RHO, LOSS = 0, 1, 2, 3
PROPERTIES = 5

# A point this near an interface, in metres, is on it. Positions on a sphere round to a nanometre.
ON_INTERFACE = 1e-6

LAYER = np.dtype(
    [
        ("top", "f8"),
        ("slope", "f8", 2),
        ("relief", "i8"),  # its row of `splines`, or -1
        ("first", "i8"),  # its pieces are first:last
        ("last", "i8"),
        ("finest", "f8"),  # no step need rise or sink by less than this
        ("steepest", "f8"),  # a bound on the slope of its top, relief included
        ("uniform", "?"),  # whether rays in it are straight and lose energy at one rate
        ("fluid", "?"),
    ],
    align=True,
)

# A piece of a depth profile, from its start to the next one's: a cubic in (depth - origin) for each property.
PIECE = np.dtype([("start", "f8"), ("origin", "f8"), ("cubics", "f8", (PROPERTIES, 4))], align=True)

# Cubic B-splines on regular axes of position.
EVERY_LAYER, NO_LAYER = -1, -2
SPLINE = np.dtype(
    [
        ("start", "f8", 3),
        ("scale", "f8", 3),  # 1/step; 0 on an axis of length 1
        ("count", "i8", 3),
        ("layer", "i8"),  # the one layer that it multiplies, or EVERY_LAYER, or NO_LAYER
        ("offsets", "i8", PROPERTIES),  # where each property starts in `coefficients`, or -1
    ],
    align=True,
)

# A Gaussian anomaly. Its centre is Cartesian, and its scale is 1/σ on each axis, or 0.
ANOMALY = np.dtype([("center", "f8", 3), ("scale", "f8", 3), ("amplitude", "f8"), ("layer", "i8")], align=True)


class Tables(NamedTuple):
    layers: Array
    pieces: Array
    splines: Array
    anomalies: Array
    coefficients: Array  # float32, flat; the only large array
    radius: float
    free_surface: bool
    attenuation: bool
