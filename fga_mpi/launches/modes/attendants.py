"""The attendants: the modes that structure raises but that do not travel, since they go backward or die at once.

The march leaves them out, but they matter at its two ends. A carried mode m of amplitude a holds the mode l at
δE a/(k_l + k_m) if l goes backward, and at δE a/(k_l - k_m) if it goes onward. To make those sums products, k_m is
shared between the nearest two of a few values, the knots.
"""

from functools import cached_property

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.launches.modes import forces, tuning
from fga_mpi.launches.modes.coupling import Coupling
from fga_mpi.launches.modes.eigen import Excitation, Family


class Attendants:
    """Those of one leg. Nothing is worked out until it is needed."""

    def __init__(self, coupling: Coupling) -> None:
        self._coupling, self._carried = coupling, (coupling.modes.rayleigh, coupling.modes.love)

    @cached_property
    def _knots(self) -> Array:
        return np.abs(self._coupling.modes.k.real).max() * np.linspace(0.1, 1, tuning.ATTENDANT_KNOTS)

    @cached_property
    def _shares(self) -> Array:
        """Of each carried mode in each knot, (mode, 1, knot)."""
        shares = [np.interp(self._coupling.modes.k.real, self._knots, row) for row in np.eye(len(self._knots))]
        return np.column_stack(shares).astype(np.float32)[:, None] * self._coupling.bound

    @cached_property
    def _dying(self) -> list[tuple[Family, Array]]:
        """For Rayleigh and for Love, the modes that die and the matrix of their functions."""
        families = [family() for family in self._coupling.modes.dying]
        return list(zip(families, self._coupling.stacked(*families), strict=False))

    def at_source(self, excited: Excitation) -> Array:
        """What the structure at the leg's start adds to the amplitudes √k S of sources, (mode, source, azimuth).

        Each attendant that is excited passes √k_m δE S/(k_l ± k_m) to the mode m. A carried mode passes its part in
        the march, but with √k_l, and -δE S/(√k_l + √k_m) makes that good. Without this, the start of the march would
        send out waves of its own.
        """
        coupling, knots, roots = self._coupling, self._knots, np.sqrt(self._knots)
        changes, strengths = coupling.changes[0], np.abs(excited(self._carried[0], 1))
        size = strengths.max() + 1e-300  # keeps single precision in range
        shape = forces.FUNCTIONS, len(changes), len(knots) * strengths.shape[1], changes.shape[1]
        fields, pushed = np.zeros((2, *shape), np.complex64)
        for group, (carried, (dying, of_dying)) in enumerate(zip(self._carried, self._dying, strict=True)):
            rows, k, dead = coupling.rows[group], carried.k[:, None], dying.k[:, None]
            bound, gap = coupling.bound[coupling.families[group], 0], np.abs(k / knots - 1)
            apart = gap**2 / (gap**2 + tuning.RESONANT**2)
            for family, matrix, way, weights in (
                (carried, coupling.matrices[group], 1, -bound * apart / (roots + np.sqrt(k))),
                (carried, coupling.matrices[group], -1, bound * roots / (k + knots)),
                (dying, of_dying, 1, roots / (dead - knots)),
                (dying, of_dying, -1, roots / (dead + knots)),
            ):
                amplitudes = (excited(family, way)[:, :, None] * weights[:, None, :, None] / size).astype(np.complex64)
                own = (matrix @ amplitudes.reshape(len(family.k), fields[0, 0].size)).reshape(fields[rows].shape)
                fields[rows] += own if way > 0 else own * forces.REVERSED[rows, None, None, None]
        forces.apply(coupling.moduli, changes, coupling.relief, fields, pushed)
        parts = [_project(coupling.matrices[group], pushed[coupling.rows[group]]) for group in range(2)]
        by_knots = np.concatenate(parts).reshape(len(self._shares), -1, len(knots), changes.shape[1])
        return 1j * size * np.einsum("mskn,mk->msn", by_knots, self._shares[:, 0]).astype(complex)

    def at_receiver(self, station: int, amplitudes: Array, blend: Array) -> Array:
        """The nodal U, W and V (3, node, source) that they add to those of amplitudes (mode, source).

        `station` is one of the leg's ranges, and `blend` interpolates between the azimuths.
        """
        coupling, knots, changes = self._coupling, self._knots, self._coupling.changes[station]
        here = blend.astype(np.float32) @ changes.view(np.float32).reshape(*changes.shape, -1)
        here = np.repeat(here.view(forces.CHANGE), len(knots), axis=1)
        onward = 1j * coupling.push(here, [amplitudes.astype(np.complex64)[..., None] * self._shares])
        back, found = onward * forces.REVERSED[:, None, None, None], []

        def nodal(family: Family, held: Array, sign: int) -> Array:
            weights = (1 / (family.k[:, None] + sign * knots)).astype(np.complex64)
            return family.nodal @ (held @ weights[..., None])[..., 0]

        for group, (carried, (dying, of_dying)) in enumerate(zip(self._carried, self._dying, strict=True)):
            rows, bound = coupling.rows[group], coupling.bound[coupling.families[group]]
            backward = nodal(carried, bound * _project(coupling.matrices[group], back[rows]), 1)
            backward += nodal(dying, _project(of_dying, back[rows]), 1)
            backward[1:] *= -1
            found.append(backward + nodal(dying, _project(of_dying, onward[rows]), -1))
        return np.concatenate(found)


def _project(matrix: Array, pushed: Array) -> Array:
    """Factors (function, point, ...) on some modes' functions, summed for each of those modes: (mode, ...)."""
    return (matrix.T @ pushed.reshape(len(matrix), -1)).reshape(matrix.shape[1], *pushed.shape[2:])
