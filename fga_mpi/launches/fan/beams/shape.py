"""The width and curvature of the beams, from the tolerance and from how rough the model is."""

import math
from typing import NamedTuple

from fga_mpi.launches.fan import tuning
from fga_mpi.launches.fan.beams.beams import Shape
from fga_mpi.models.medium import Medium
from fga_mpi.problem.schema import Solver
from fga_mpi.propagate.attenuation import softening
from fga_mpi.sources.band import Band


class Use(NamedTuple):
    rings: bool  # one ray stands for its ring
    field: bool  # the outputs are grids
    on_interface: bool  # some rays start on an interface


def shape_beams(medium: Medium, band: Band, solver: Solver, use: Use, roughness: float) -> tuple[Shape, float]:
    """The shape, and the weight with which to extrapolate to beams of infinite width."""
    tolerance = min(solver.tolerance, tuning.COARSEST_TOLERANCE)
    direct_width = tuning.DIRECT_WIDTH * math.sqrt(0.01 / max(tolerance, tuning.FINEST_TOLERANCE))
    widening = tuning.RING_WIDENING if use.rings and not use.field else tuning.LAYERED_WIDENING
    width = direct_width * (widening if medium.layered else 1.0)
    if solver.beam_width:
        width, roughness = solver.beam_width**2, 0.0
    profile = _profile(width, roughness)
    direct = 1.0 if use.on_interface else min(direct_width * profile.imag, 1.0)
    cut_as = complex(profile.real, max(profile.imag, tuning.CUTOFF_PROFILE))
    cutoff = band.cutoff_for(cut_as, solver.tolerance * (1 + use.field))
    depth = -math.log(tuning.NEGLIGIBLE * tolerance)
    change = softening(band.typical, medium.model.reference_frequency)
    shape = Shape(profile, direct, cutoff, band.typical, band.high, band.sampling, depth, change)
    # Where beams are wide, their error falls as 1/m², so the sums of two widths can cancel it.
    return shape, 1 / (1 + (abs(profile) / tuning.EXTRAPOLATED_PROFILE) ** 4)


def _profile(width: float, roughness: float) -> complex:
    """Mσ.

    A beam errs by reaching across structure that its ray does not see. Klimeš (1989) minimises its
    squared width along the ray, weighted by the speed's curvature. Here that curvature is spread
    evenly, at the mean `roughness` σ ∫ ‖∇∇c‖/c dt, because an M that changes from ray to ray errs
    by more than it gains. In a very rough model Mσ is 1.5 + 0.87i, and in a smooth one i/m².

    With r the roughness, m² the `width` and s the stiffness, the weights are A = r + s/m², B = r/2 and C = r/3 + s m².
    They make (A - 2B Re Mσ + C |Mσ|²)/Im Mσ least at Mσ = B/C + i √(A/C - B²/C²).
    """
    shift, both, turn = roughness + tuning.STIFFNESS / width, roughness / 2, roughness / 3 + tuning.STIFFNESS * width
    return complex(both / turn, math.sqrt((shift - both**2 / turn) / turn))
