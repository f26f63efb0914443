"""The fan's records: a ray at take-off, a beam's arrival at a point, and a section of a beam.

Vectors are Cartesian, and units are SI. The symbols are those of `beams.py`.
"""

from typing import Any

import numpy as np

from fga_mpi.propagate.layout import packet_type

# One record each, in annotations.
Arrival = Any
Section = Any

FAN_PACKET = packet_type(
    ("weight", "f8"),  # dΩ / (8π² c₀² √(ρ₀c₀))
    # In a model that depends on depth alone, a packet is a whole ring of rays, traced at azimuth 0. It
    # stands for those of its `azimuths` rays whose number is `part` modulo `parts`. A lone ray has 0.
    ("azimuths", "i8"),
    ("part", "i8"),
    ("parts", "i8"),
    ("parity", "f8"),  # its sign in the sum that shows aliasing: ±1 by ring; for a lone ray, plus ±1 along it
    ("fan", "i8"),  # which of a launch's fans it belongs to
    ("delay", "f8"),  # the imaginary time from the source to the ray's start
    ("polarisation", "c16", (3, 2)),  # at the source, for each excitation
    ("slowness", "c16", 3),  # at the source
    ("critical", "f8"),  # Σ 1/(p - pc)² over the horizontal slownesses pc that raise head waves; rings only
)

# One beam at one point. It adds ω·amplitude·exp(iω·time - ω·(taper + delay)) to the spectrum there, before attenuation.
# That of a ring stands for `azimuths` rays, at angles δ from the one that heads for the point. Their vectors are
# those of the traced ray, turned.
ARRIVAL = np.dtype(
    [
        ("point", "i8"),
        ("segment", "i8"),
        ("phases", "i8"),  # as for a segment
        ("time", "f8"),
        ("taper", "f8"),  # ½ Im M |Δ|²: the imaginary time that comes from the beam's Gaussian profile
        ("delay", "f8"),  # and that which comes from evanescent stretches
        ("cutoff", "f8"),  # the taper at which it has faded out
        ("tstar", "f8"),
        ("amplitude", "c16", (3, 2)),  # for each excitation
        ("narrow", "c16"),  # the amplitude of the narrower beam over this one's
        ("azimuths", "i8"),  # even; 0 for a lone ray
        ("radius", "f8"),  # from the ring's axis to the point; negative if the traced ray is on the far side
        ("time_rate", "f8"),  # the time and the taper grow by these times 1 - cos δ
        ("taper_rate", "f8"),
        ("sigma", "f8"),
        ("loss", "f8"),  # 1/Q here
        ("slowness", "f8", 3),  # p
        ("offset", "f8", 3),  # Δ
        ("plane", "f8", 3),  # the unit normal of the plane in which Δ lies
        # A pilot ray's arrival holds its time, its delay and these alone.
        ("polar_need", "f8"),  # how dense the rays must be: 1/δp², for a sampling of 1 rad/s
        ("azimuthal_need", "f8"),
        ("strength", "f8"),  # against a direct wave that has spread as far
        ("spacings", "f8"),  # |Δ| over the distance to the neighbouring pilot rays
        ("roughness", "f8"),  # σ ∫ ‖∇∇c‖/c dt
    ],
    align=True,
)

# A beam on one plane along its ray. Between two near sections, all is linear.
SECTION = np.dtype(
    [
        ("x", "f8", 3),
        ("plane", "f8", 3),  # its unit normal
        ("slowness", "f8", 3),
        ("time", "f8"),  # at the typical frequency
        ("half_inverse", "f8"),  # 1/2σ
        ("table", "f8"),  # t*, as a place among the pulse's tables
        ("leaving", "i8"),  # 1 while the ray heads away from the interface at which it was born
        ("weight", "c16"),
        ("narrow", "c16"),  # the weight of the narrower beam over it
        ("amplitude", "c16", (3, 2)),  # weighted, for each excitation
    ],
    align=True,
)
