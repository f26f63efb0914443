"""The width and curvature of the beams, from the tolerance and from how rough the model is."""

import math

from fga_mpi.models.medium import Medium

# How much roughness weighs as much as the wish for wide beams.
_STIFFNESS = 0.03


def direct_width(tolerance: float) -> float:
    """m², for beams of m Fresnel scales, where nothing is rough and no interface has been met."""
    return 4 * math.sqrt(0.01 / min(max(tolerance, 1e-4), 0.1))


def smooth_width(medium: Medium, tolerance: float, cheap: bool) -> float:
    """m² in general, where nothing is rough.

    A wider beam is nearer a plane wave, which is what interface coefficients hold for. Its cost grows
    as m⁴, so it is widest where that is `cheap`: for rings of rays at receivers.
    """
    return direct_width(tolerance) * ((3.0 if cheap else 1.5) if medium.layered else 1.0)


def beam_profile(width: float, roughness: float) -> tuple[complex, float]:
    """Mσ, and the weight with which to extrapolate to beams of infinite width.

    A beam errs by reaching across structure that its ray does not see. Klimeš (1989) minimises its
    squared width along the ray, weighted by the speed's curvature. Here that curvature is spread
    evenly, at the mean `roughness` σ ∫ ‖∇∇c‖/c dt, because an M that changes from ray to ray errs
    by more than it gains. In a very rough model Mσ is 1.5 + 0.87i, and in a smooth one i/m².

    Where beams are wide, their error falls as 1/m², so the sums of two widths can cancel it.
    """
    shift, both, turn = roughness + _STIFFNESS / width, roughness / 2, roughness / 3 + _STIFFNESS * width
    profile = complex(both / turn, math.sqrt((shift - both**2 / turn) / turn))
    return profile, 1 / (1 + (2 * abs(profile)) ** 4)
