"""The gradient of the motion, from one and the same set of beams, packets or modes at points about each receiver.

A stencil never leaves the receiver's layer. Its level arms follow an interface that is near, and there its upright arm
is one-sided. On the free surface there is no upright arm: the traction is 0, which gives the derivative across it.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np
from scipy import sparse

from fga_mpi.arrays import Array
from fga_mpi.launches.sensors.mapped import Probes
from fga_mpi.models.geometry import local_frames, moved, to_cartesian
from fga_mpi.models.layout import LOSS, ON_INTERFACE
from fga_mpi.models.material import Material
from fga_mpi.models.medium import Medium
from fga_mpi.problem.quantities import gradient_weights
from fga_mpi.problem.schema import Receiver, Seismograms

# An arm is this many radians of the slowest wave at the highest frequency, and at most this share of the way to a
# source. A longer one blurs by (kh)²/6. A shorter one magnifies the steps at which beams are cut off.
_ARM, _ARM_NEAR_SOURCE = 0.25, 0.02
_SKIN = 4.0  # arms
_POINTS = 7  # north and south, east and west, and up to three upright


def difference_probes(
    receivers: Sequence[Receiver], seismograms: Seismograms, medium: Medium, sources: Array, omega: float, whole: bool
) -> Probes:
    """`sources` are Cartesian, (n, 3), and `omega` is the highest angular frequency. A `whole` field has all phases."""
    material, places = Material(medium.model, medium), np.array([receiver.position for receiver in receivers], float)
    points, arms = to_cartesian(medium.radius, places), _ARM * material.slowest(places) / omega
    for source in sources:
        arms = np.minimum(arms, np.maximum(_ARM_NEAR_SOURCE * np.linalg.norm(points - source, axis=1), 0.01 * arms))
    owners, centres, shares = _centres(material, places, _SKIN * arms * whole)
    positions, used, gradient = _gradients(material, centres, arms[owners])

    vp, vs, rho = material.properties(places)[:, owners]
    blocks = _measure(seismograms.field, gradient, rho * (vp**2 - 4 / 3 * vs**2))
    blocks = shares[:, None, None] * blocks.reshape(len(centres), -1, 3 * _POINTS)
    rows = np.searchsorted(owners, np.arange(len(receivers) + 1))
    matrix = sparse.bsr_matrix((blocks, np.arange(len(centres)), rows)).tocsr()
    probes = tuple(
        Receiver(receivers[k].name, (x, y, z), where=receivers[k].where)
        for k, (x, y, z) in zip(owners[np.nonzero(used)[0]].tolist(), positions[used].tolist(), strict=True)
    )
    finish = None
    if seismograms.field == "pressure" and medium.model.attenuation:
        finish = partial(_relaxed, _bulk_loss(medium, points), seismograms.time, medium.model.reference_frequency)
    return Probes(probes, "motion", matrix[:, used.ravel().repeat(3)], finish)


def _centres(material: Material, places: Array, skins: Array) -> tuple[Array, Array, Array]:
    """For each stencil: its receiver, its centre, and its share in that receiver's gradient.

    Just under the free surface beams change their form, which would show in an upright arm. So a receiver within that
    skin takes the parabola through the gradients on the surface, one skin down, and two.
    """
    depths = places[:, 2] - material.tops(np.zeros(len(places), int), places)
    thick = material.layers(places + np.outer(3 * skins, (0, 0, 1))) == 0
    within = (depths > ON_INTERFACE) & (depths < skins) & thick & material.model.free_surface
    owners, steps = np.nonzero(np.column_stack([np.ones(len(places), bool), within, within]))
    centres, within = places[owners], within[owners]
    centres[:, 2] += within * (steps * skins[owners] - depths[owners])
    x = np.divide(depths[owners], skins[owners], out=np.zeros(len(owners)), where=within)
    return owners, centres, np.choose(steps, [(x - 1) * (x - 2) / 2, x * (2 - x), x * (x - 1) / 2])


def _gradients(material: Material, centres: Array, arms: Array) -> tuple[Array, Array, Array]:
    """The positions (stencil, point, 3), which of them are used, and the weights of their motion in the gradient."""
    radius, (vp, vs, _) = material.model.radius, material.properties(centres)
    points = to_cartesian(radius, centres)
    positions, weights, on_surface = _stencils(material, centres, arms)
    frames = local_frames(radius, centres)
    offsets = np.einsum("nij,npj->npi", frames, to_cartesian(radius, positions) - points[:, None])
    ways = weights @ offsets  # (receiver, arm, 3): the direction along which each arm differentiates
    normals = np.cross(ways[:, 0], ways[:, 1])
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    ways[on_surface, 2] = normals[on_surface]
    # ∂u_i/∂x_j for a unit motion along c at point p, as (receiver, i, j, p, c).
    turns = np.einsum("nik,npck->npic", frames, local_frames(radius, positions))
    gradient = np.einsum("njp,npic->nijpc", np.linalg.solve(ways, weights), turns)
    gradient[on_surface] = _traction_free(gradient[on_surface], normals[on_surface], (vs / vp)[on_surface])
    return positions, np.abs(weights).sum(axis=1) > 0, gradient


def _stencils(material: Material, centres: Array, arms: Array) -> tuple[Array, Array, Array]:
    """The positions (receiver, point, 3), their weights (receiver, arm, point), and which lie on the free surface."""
    model, layers, count = material.model, material.layers(centres), len(centres)
    lower = np.minimum(layers + 1, len(model.layers) - 1)
    above = np.where((layers > 0) | model.free_surface, centres[:, 2] - material.tops(layers, centres), np.inf)
    below = np.where(lower > layers, material.tops(lower, centres) - centres[:, 2], np.inf)
    on_surface = (layers == 0) & (above <= ON_INTERFACE)
    upright = np.minimum(arms, (above + below) / 4)

    level = np.array([[1, 0, 0], [-1, 0, 0], [0, 1, 0], [0, -1, 0]] + [[0, 0, 0]] * 3)
    positions = moved(model.radius, centres[:, None], arms[:, None, None] * level)
    nearest, gap = np.where(above <= below, layers, lower), np.minimum(above, below)
    tops = material.tops(nearest.repeat(_POINTS), positions.reshape(-1, 3)).reshape(count, _POINTS)
    positions[..., 2] += (tops - tops[:, -1:]) * (gap < 4 * arms)[:, None]

    # With named phases, a point on an interface records what a point just off it does not. So an arm keeps off.
    one_sided, inward = gap < 1.01 * upright, np.where(above <= below, 1.0, -1.0)
    clear = np.where(gap <= ON_INTERFACE, 10 * ON_INTERFACE, 0.0)
    steps = np.where(one_sided[:, None], clear[:, None] + np.outer(upright, [0, 1, 2]), np.outer(upright, [-1, 0, 1]))
    positions[:, 4:, 2] += inward[:, None] * steps
    weights = np.zeros((count, 3, _POINTS))
    weights[:, 0, :2] = weights[:, 1, 2:4] = np.outer(0.5 / arms, [1, -1])
    weights[:, 2, 4:] = np.where(one_sided[:, None], [-1.5, 2, -0.5], [-0.5, 0, 0.5]) / upright[:, None]
    weights[on_surface, 2] = 0
    return positions, weights, on_surface


def _traction_free(along: Array, normals: Array, ratios: Array) -> Array:
    """The whole gradient G + a ⊗ n, from its part G along a free surface of normal n. `ratios` are vs/vp.

    With b = nᵀG, zero traction gives a = -b - (1 - 2 vs²/vp²) n tr G. A fluid has no curl, so there b takes a plus.
    """
    slopes = np.einsum("ni,nijpc,n->njpc", normals, along, np.where(ratios > 0, -1.0, 1.0))
    across = slopes - np.einsum("n,ni,nkkpc->nipc", 1 - 2 * ratios**2, normals, along)
    return along + np.einsum("nipc,nj->nijpc", across, normals)


def _measure(field: str, gradient: Array, bulk_moduli: Array) -> Array:
    measured = np.einsum("kij,nijpc->nkpc", gradient_weights(field), gradient)
    return measured * bulk_moduli[:, None, None, None] if field == "pressure" else measured


def _bulk_loss(medium: Medium, points: Array) -> Array:
    """1/Q of the bulk modulus."""
    layers = medium.layer_at(points)
    vp, vs, _ = medium.properties(points, layers).T
    p_loss, s_loss = (medium.jets(index, points, layers, 1)[:, 0] for index in (LOSS, LOSS + 1))
    return (vp**2 * p_loss - 4 / 3 * vs**2 * s_loss) / (vp**2 - 4 / 3 * vs**2)


def _relaxed(losses: Array, time: Array, reference_frequency: float, traces: Array) -> Array:
    """A lossy modulus is K (1 + 2 ln(-iω/ω_ref)/πQ), to first order in 1/Q. Damping keeps that filter causal."""
    length, step = 4 * len(time), np.ptp(time) / (len(time) - 1)
    damping = 2 / np.ptp(time)
    decay = np.exp(-damping * (time - time[0]))
    laplace = damping + 2j * np.pi * np.fft.rfftfreq(length, step)
    factor = 2 / np.pi * np.log(laplace / (2 * np.pi * reference_frequency))
    change = np.fft.irfft(np.fft.rfft(traces * decay, length) * factor, length)[..., : len(time)] / decay
    return traces + losses[:, None, None] * change
