"""What each receiver takes of a beam: the weights on its gradient, and how much of its additional components."""

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.compiled.functions import fade
from fga_mpi.launches.fan import tuning
from fga_mpi.models.geometry import local_frames, to_cartesian
from fga_mpi.models.layout import ON_INTERFACE
from fga_mpi.models.medium import Medium
from fga_mpi.problem.quantities import gradient_weights


def turning_shares(medium: Medium, points: Array, omega: float) -> Array:
    """At Cartesian points. On an interface it is 0: the coefficients hold for the rays' own polarisations alone."""
    model, gaps = medium.model, np.full(len(points), np.inf)
    for layer in range(not model.free_surface, len(model.layers)):
        gaps = np.minimum(gaps, np.abs(medium.below(layer, points)))
    vp, vs, _ = medium.properties(points).T
    return 1 - fade(gaps * omega / np.where(vs > 0, vs, vp) / tuning.TURNING_RADIANS)


def receiver_weights(medium: Medium, positions: Array, field: str) -> Array:
    """(receiver, component, i, j), on the Cartesian ∂u_i/∂x_j. Those of pressure lack the bulk modulus."""
    frames, points = local_frames(medium.radius, positions), to_cartesian(medium.radius, positions)
    weights = np.einsum("kab,nai,nbj->nkij", gradient_weights(field), frames, frames)
    if medium.model.free_surface:
        own = medium.below(0, points) <= ON_INTERFACE
        weights[own] = np.einsum("nkij,nijab->nkab", weights[own], _traction_free(medium, points[own]))
    return weights


def _traction_free(medium: Medium, points: Array) -> Array:
    """The map (point, i, j, a, b) that replaces a gradient's part across the free surface by what zero traction gives.

    The beams that graze the surface are rough across it, and smooth along it. With G the gradient along a surface of
    normal n, the whole is G + h ⊗ n with h = -nᵀG - (1 - 2 vs²/vp²) n tr G.
    A fluid has no curl, so there nᵀG takes a plus.
    """
    normals = medium.jets(-1, points, 0, 4)[:, 1:]
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    vp, vs, _ = medium.properties(points, 0).T
    along = np.einsum("ia,nbj->nijab", np.eye(3), np.eye(3) - normals[:, :, None] * normals[:, None])
    slopes = np.einsum("ni,nijab,n->njab", normals, along, np.where(vs > 0, -1.0, 1.0))
    across = slopes - np.einsum("n,ni,nkkab->niab", 1 - 2 * (vs / vp) ** 2, normals, along)
    return along + np.einsum("niab,nj->nijab", across, normals)
