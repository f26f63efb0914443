"""A packet at the time of a snapshot. At an offset d it adds 2 Re(amplitude·exp(iκ·d - d·Γd/2w²)), in its layer."""

import numpy as np

GAUSSIAN = np.dtype(
    [
        ("centre", "f8", 3),  # m
        ("group", "i8"),  # equal for packets that agree in all from `time` to `half`
        ("kappa", "f4", 3),  # rad/m
        ("amplitude", "c8", 3),  # m
        ("other", "c8"),  # the factor on the amplitude for the width of the check
        ("reach", "f4"),  # in widths: a round packet is cut off there
        ("time", "i4"),  # the index of the snapshot's time
        ("family", "i4"),
        ("layer", "i4"),
        ("wave", "i1"),
        ("seen", "i1"),  # where it counts: the sum of INSIDE and ON_TOP
        ("half", "i1"),  # of the lattice
        ("round", "?"),  # whether Γ is the identity and the packet is not evanescent
        ("from_top", "?"),  # whether it was born at its layer's top
        ("decay", "f4"),  # evanescent packets: per metre from that interface
        ("normal", "f4", 3),  # of that interface, pointing into the layer
        ("height", "f4"),  # of its centre over that interface, m
        ("metric", "f4", 9),  # Γ, row by row
    ],
    align=True,
)

INSIDE, ON_TOP = 1, 2

# What the sums need of a family.
SHAPE = np.dtype(
    [
        ("time", "f8"),  # of its launch, s
        ("width", "f8"),  # w, m
        ("tail", "f8"),  # in widths: where a Gaussian is cut off
        ("half_scale", "f8"),  # its aliasing error over that of every other packet
    ]
)
