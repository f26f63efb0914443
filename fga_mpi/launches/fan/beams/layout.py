"""The fields that a ray of the fan has beyond those of any packet."""

from fga_mpi.propagate.layout import packet_type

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
