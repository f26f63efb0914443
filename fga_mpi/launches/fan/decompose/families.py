"""The families of rays that leave a point source, and how the source excites each.

Beside P and S from the source itself, a source at or near an interface sends out waves that start
on it: its evanescent field turns there into slower waves that propagate. By reciprocity, such a ray
is excited as strongly as the wave that it would raise at the source, were it to come back.
"""

from dataclasses import dataclass

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.compiled.decorators import jit
from fga_mpi.compiled.vectors import get
from fga_mpi.launches.fan import tuning
from fga_mpi.launches.fan.beams.layout import FAN_PACKET
from fga_mpi.models.layout import ON_INTERFACE
from fga_mpi.models.medium import Medium
from fga_mpi.propagate.coefficients import IN_PLANE, OUT_OF_PLANE, REFLECTED, SYSTEM, TRANSMITTED, scatter


@dataclass(frozen=True, eq=False)
class Foot:
    """Where the source meets an interface."""

    height: float
    near: Array  # vp, vs and rho on the ray's side
    far: Array
    raised: int  # the wave, as `scatter` numbers them, that the returning ray raises at the source


@dataclass(frozen=True, eq=False)
class Family:
    origin: Array
    layer: int
    wave: int
    material: Array  # vp, vs and rho at the origin
    side: Array | None = None  # the normal of the interface that it starts on, into its layer
    foot: Foot | None = None

    @property
    def speed(self) -> float:
        return float(self.material[self.wave])


def material_at(medium: Medium, points: Array, layers: Array | int) -> Array:
    """vp, vs and rho at points (..., 3); all 0 above the surface."""
    material = medium.properties(points, layers).reshape(points.shape)
    material[..., 1] *= 1 - medium.tables.layers["fluid"][layers]
    return np.where(np.asarray(layers)[..., None] < 0, 0.0, material)


def find_families(medium: Medium, position: Array, layer: int, omega: float) -> list[Family]:
    material, side, families = material_at(medium, position, layer), None, []
    for interface, other, inward in ((layer, layer - 1, 1), (layer + 1, layer + 1, -1)):
        if interface == len(medium.model.layers) or (interface == 0 and not medium.model.free_surface):
            continue
        normal = medium.jets(-1, position, interface, 4)[0, 1:]
        normal = inward * normal / (np.linalg.norm(normal) or 1)
        height = inward * float(medium.below(interface, position)[0])
        if height <= ON_INTERFACE:
            height, side = 0.0, normal
        foot = position - height * normal
        own, beyond = material_at(medium, foot, layer), material_at(medium, foot, other)
        for home, near, far, first, way in ((layer, own, beyond, REFLECTED, 1), (other, beyond, own, TRANSMITTED, -1)):
            for wave, via in np.ndindex(2, 2):
                evanescent = near[wave] < own[via] and height * omega < tuning.NEAR_INTERFACE * own[via]
                if near[wave] and own[via] and (evanescent or not height):
                    families.append(Family(foot, home, wave, near, way * normal, Foot(height, near, far, first + via)))
    return [Family(position, layer, wave, material, side) for wave in range(2) if material[wave]] + families


@jit
def _coefficients(near: Array, far: Array, wave: int, raised: int, slowness: Array, system: Array, out: Array) -> None:
    for i in range(len(slowness)):
        scatter(get(near, 0), get(far, 0), wave, slowness[i], system)
        out[i, 0], out[i, 1] = system[raised, IN_PLANE], system[raised, OUT_OF_PLANE]


def _through_foot(family: Family, foot: Foot, t: Array, polarisation: Array) -> tuple[Array, Array, Array, Array]:
    """The polarisations, slowness and imaginary time at the source, and which rays the family has.

    A ray that comes back along -t with the slowness p along the interface raises a wave of speed c at the source, h m
    away. That has the normal slowness q = √(1/c² - p²), and if it is evanescent, the factor exp(-ω h Im q).
    """
    assert family.side is not None
    n, back = -family.side, -t
    sh = np.cross(n, back)
    sine = np.linalg.norm(sh, axis=1)
    sh = np.where(
        sine[:, None] > 1e-9, sh / np.maximum(sine, 1e-9)[:, None], polarisation[..., -1] if family.wave else 0
    )
    p, via = sine / foot.near[family.wave], foot.raised % 2
    c, way = (foot.near[via], -1) if foot.raised < TRANSMITTED else (foot.far[via], 1)
    q = np.sqrt(1 / c**2 - p**2 + 0j)
    slowness = p[:, None] * np.cross(sh, n) + way * q[:, None] * n
    coefficients = np.empty((len(t), 2), complex)
    _coefficients(foot.near, foot.far, family.wave, foot.raised, p, np.empty(SYSTEM, complex), coefficients)

    in_plane = np.einsum("ni,nij->nj", np.cross(sh, back) if family.wave else back, polarisation) * coefficients[:, :1]
    raised = c * (np.cross(sh, slowness) if via else slowness)[..., None] * in_plane[:, None]
    if via:
        raised += sh[..., None] * (np.einsum("ni,nij->nj", sh, polarisation) * coefficients[:, 1:])[:, None]
    return raised, -slowness, q.imag * foot.height, (q.imag > 0) | (foot.height == 0)


def launch_rays(
    family: Family, frame: Array, polar: Array, azimuth: Array, solid_angle: Array | float
) -> tuple[Array, Array]:
    """Packets in the given directions about the rows north, east and down of `frame`, and which are in the family.

    The Green's tensor is ω Σ dΩ/(8π² c₀² √(ρ₀c₀)) times each beam, with c₀ and ρ₀ at take-off. That weight is the ray
    amplitude's 1/(4π √(ρ₀c₀)), times the area dΩ/c₀² in slowness, over the 2π of the stationary-phase integral.
    """
    sin, cos = np.sin(polar)[:, None], np.cos(polar)[:, None]
    outward = np.cos(azimuth)[:, None] * frame[0] + np.sin(azimuth)[:, None] * frame[1]
    t, e1 = sin * outward + cos * frame[2], cos * outward - sin * frame[2]
    c, rho = family.speed, family.material[2]
    polarisation = np.stack([e1, np.cross(t, e1)] if family.wave else [t, 0 * t], -1)
    slowness, delay, valid = t / c, np.zeros(len(t)), np.ones(len(t), bool)
    if family.foot:
        polarisation, slowness, delay, valid = _through_foot(family, family.foot, t, polarisation)
    if family.side is not None:
        valid &= t @ family.side > 0

    packets = np.zeros(len(t), FAN_PACKET)
    packets["x"], packets["direction"], packets["e1"] = family.origin, t, e1
    packets["wave"], packets["layer"] = family.wave, family.layer
    # Excitation 0 is along t or e1, and excitation 1 along e2.
    packets["amplitude"] = [[0, 0], [1, 0], [0, 1]] if family.wave else [[1, 0], [0, 0], [0, 0]]
    packets["weight"], packets["delay"] = solid_angle / (8 * np.pi**2 * c**2 * np.sqrt(rho * c)), delay
    packets["polarisation"], packets["slowness"] = polarisation, slowness
    return packets, valid
