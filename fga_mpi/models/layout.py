"""A medium as plain arrays, which is how compiled code sees it."""

from typing import NamedTuple

from fga_mpi.arrays import Array

# A jet is a value with its derivatives: (f, fx, fy, fz, fxx, fxy, fxz, fyy, fyz, fzz).
Jet = tuple[float, float, float, float, float, float, float, float, float, float]

# The properties. A wave type is also the index of its speed, and LOSS + wave that of its 1/Q.
VP, VS, RHO, LOSS = 0, 1, 2, 3
PROPERTIES = 5

# A point this near an interface, in metres, is on it. Positions on a sphere round to a nanometre.
ON_INTERFACE = 1e-6

# A layer.
L_TOP = 0
L_SLOPE = 1  # 2
L_RELIEF = 3  # its row of `splines`, or -1
L_FIRST = 4  # its pieces are first:last
L_LAST = 5
L_FINEST = 6  # no step need rise or sink by less than this
L_UNIFORM = 7  # 1 if rays in it are straight and lose energy at one rate
L_FLUID = 8
L_STEEPEST = 9  # a bound on the slope of its top, relief included
LAYER = 10

# A piece of a depth profile: a cubic in (depth - origin) for each property.
D_START = 0
D_END = 1
D_ORIGIN = 2
D_CUBICS = 3
PIECE = D_CUBICS + 4 * PROPERTIES

# A spline: cubic B-splines on regular axes of position.
B_START = 0  # 3
B_SCALE = 3  # 1/step, 3; 0 on an axis of length 1
B_COUNT = 6  # 3
B_LAYER = 9  # the one layer that it multiplies, or EVERY_LAYER, or NO_LAYER
B_OFFSETS = 10  # where each property starts in `coefficients`, or -1
SPLINE = B_OFFSETS + PROPERTIES
EVERY_LAYER, NO_LAYER = -1, -2

# A Gaussian anomaly.
A_CENTER = 0  # Cartesian, 3
A_SCALE = 3  # 1/σ on each axis, or 0; 3
A_AMPLITUDE = 6
A_LAYER = 7
ANOMALY = 8


class Tables(NamedTuple):
    layers: Array
    pieces: Array
    splines: Array
    anomalies: Array
    coefficients: Array  # float32, flat; the only large array
    radius: float
    free_surface: bool
    attenuation: bool
