"""The records that the ray tracer reads and writes: packets, the nodes of their rays, and segments.

Points and vectors are Cartesian, in SI units. A ray carries a right-handed frame (t, e1, e2) by parallel
transport, with t along the slowness p and |p| = 1/c. Its amplitude is constant in that frame
between interfaces.
"""

from typing import Any

import numpy as np

from fga_mpi.arrays import Array

# One record each, in annotations. Compiled code reads a field as an attribute.
Packet = Any
Node = Any
Segment = Any

P_WAVE, S_WAVE = 0, 1

_PACKET = [
    ("x", "f8", 3),
    ("direction", "f8", 3),  # t
    ("e1", "f8", 3),
    ("wave", "i8"),
    ("layer", "i8"),
    ("time", "f8"),  # when it starts
    ("sooner", "f8"),  # its rays stop this much before the tracer's end
    ("alpha", "f8"),  # frozen packets: ωw² = c|κ|w²
    ("energy", "f8"),  # its share in the account of launched and pruned energy
    ("floor", "f8"),  # children weaker than this fraction of its amplitude are pruned
    ("amplitude", "c16", (3, 2)),  # along (t, e1, e2), for each of two independent excitations
]


def packet_type(*more: tuple[Any, ...]) -> np.dtype:
    """A packet is the start of a ray. A launch's own fields, of eight-byte numbers, pass through the tracer unread."""
    return np.dtype([*_PACKET, *more], align=True)


PACKET = packet_type()


def as_rows(packets: Array) -> Array:
    """Records of eight-byte numbers as the rows of floats that are dealt to the ranks: to copy, not to compute."""
    return np.ascontiguousarray(packets).view(float).reshape(len(packets), packets.itemsize // 8)


def from_rows(rows: Array, kind: np.dtype) -> Array:
    """The records of one type with which these rows begin."""
    return np.ascontiguousarray(rows[:, : kind.itemsize // 8]).view(kind)[:, 0]


def _node_type(columns: int) -> np.dtype:
    """A node is the end of one step.

    Runge-Kutta takes its `state` and that state's time derivative, `rate`, as flat vectors. The other fields from `x`
    on are names for their parts.
    """
    parts = [
        ("x", "velocity", (3,)),
        ("p", "force", (3,)),
        ("e1", "e1_rate", (3,)),
        ("sigma", "sigma_rate", ()),  # ∫ c² dt
        ("tstar", "loss", ()),  # ∫ dt/Q
        ("tstar2", "tstar2_rate", ()),  # ∫ dt/Q²
        ("roughness", "roughness_rate", ()),  # ∫ ‖∇∇c‖/c dt, and the like from curved interfaces
        ("dx", "dx_rate", (columns, 3)),  # the derivatives δx and δp at fixed time, by each launch parameter
        ("dp", "dp_rate", (columns, 3)),
    ]
    state = np.dtype([(name, "f8", shape) for name, _, shape in parts])
    flat = "f8", (state.itemsize // 8,)
    node = np.dtype([("time", "f8"), ("rho", "f8"), ("branch", "f8"), ("state", *flat), ("rate", *flat)])
    fields: dict[str, Any] = dict(node.fields or {})
    for (name, rate, _), (kind, offset, *_) in zip(parts, (state.fields or {}).values(), strict=True):
        fields[name], fields[rate] = (kind, fields["state"][1] + offset), (kind, fields["rate"][1] + offset)
    formats, offsets = zip(*fields.values(), strict=True)
    return np.dtype({"names": list(fields), "formats": formats, "offsets": offsets}, align=True)


# The two kinds of ray, each named after the number of its launch parameters.
# RAYS: the launch slowness along e1 and e2. A node's `branch` is the number of caustics passed.
# FROZEN: the launch position along x, y, z; then the launch slowness along them, over alpha. `branch` is the
# unwrapped argument of ±det Z, with a minus for each reflection and Z = ½(δx + i alpha δp) of j - i that of j + 3.
RAYS, FROZEN = 2, 6
RAY_NODE, FROZEN_NODE = _node_type(RAYS), _node_type(FROZEN)

# A segment is a ray from one interface to the next, continued past both as if its layer went on.
# An evanescent one has the one node of its parent on the interface, a Cartesian amplitude, and a factor
# exp(-ω decay h) at a distance h along `normal`. It is the parent's packet in all else.
SEGMENT = np.dtype(
    [
        ("packet", "i8"),  # its index
        ("wave", "i8"),
        ("layer", "i8"),  # it counts at points of this layer alone
        ("first", "i8"),  # its nodes are first:last, in order of time
        ("last", "i8"),
        ("born", "f8"),  # the time at which it left its source or interface
        ("ends", "f8"),  # the time at which it met the next interface, or was stopped
        ("interface", "i8"),  # the layer at whose top it was born; -1 at the source
        ("reflections", "i8"),
        ("phases", "i8"),  # bit k is set if it is an arrival of phase k; 1 if no phases are named
        # This takes the place of `phases` at points on `interface`, as the segment leaves it: there an arrival
        # includes the waves that it raises.
        ("echo", "i8"),
        ("progress", "i8"),  # its state in the automaton of the phases; -1 if it is wanted on its interface alone
        ("history", "i8"),  # a hash of its sequence of waves and interfaces, equal for the rays of one branch
        ("route", "i8"),  # the first legs of that sequence, from which its ancestors' can be read: see `next_route`
        ("decay", "f8"),  # |p·n|, or 0 for a wave that propagates
        ("normal", "f8", 3),  # the unit normal at its birth, pointing into its layer
        ("cosine", "f8"),  # t·normal at its birth
        ("sigma", "f8"),  # ∫ c² dt at its birth
        ("amplitude", "c16", (3, 2)),  # the packet's, times the flux-normalised coefficients met so far
        ("power", "f8"),  # the square of that amplitude, over the packet's
    ],
    align=True,
)


def next_history(history: int, interface: int, action: int, wave: int) -> int:
    """A segment's `history` after one more interface. At the source it is the wave type plus 1."""
    return (history * 1009 + 8 * interface + 2 * action + wave + 1) % 1125899906842597


ROUTE_BITS, ROUTE_LEGS = 3, 20
ROUTE_SLOTS = 16381  # a table by route has it at its remainder by this prime. Two that collide share their entry.


def next_route(route: int, action: int, wave: int) -> int:
    """A segment's `route` after one more interface: one more digit of ROUTE_BITS, unless it has ROUTE_LEGS already.

    At the source it is the wave type plus 1.
    """
    return route if route >> (ROUTE_BITS * ROUTE_LEGS) else (route << ROUTE_BITS) + 2 * action + wave
