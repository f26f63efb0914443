"""What makes speeds, densities and Q physical, and the stand-in for a missing density."""

from collections.abc import Iterator, Mapping

import numpy as np

from fga_mpi.arrays import Array

PROPERTIES = ("vp", "vs", "rho", "qp", "qs")
_UNITS = {"vp": " m/s", "vs": " m/s", "rho": " kg/m³", "qp": "", "qs": ""}
# No rock, soil or liquid lies outside these, while any of them does in the other common unit.
_RANGES = {"vp": (20.0, 20e3), "vs": (10.0, 20e3), "rho": (25.0, 25e3)}
_SMALL = {"vp": "km/s", "vs": "km/s", "rho": "g/cm³"}


def _rules(values: Mapping[str, Array]) -> Iterator[tuple[str, Array, str]]:
    for name, value in values.items():
        yield name, ~np.isfinite(value), "which is not a finite number."
        if name in ("vp", "rho"):
            yield name, value <= 0, "but it must be above 0."
        yield name, value < 0, "but it cannot be negative."
        if name in _RANGES:
            low, high = _RANGES[name]
            hint = "Densities are always in kg/m³." if name == "rho" else "Check the unit of length."
            yield name, (value > 0) & (value < low), f"which looks like {_SMALL[name]}. {hint}"
            yield name, value > high, f"which looks 1000 times too large. {hint}"
        else:
            yield name, (value > 0) & (value < 1), "which looks like 1/Q. Give Q itself, or 0 for no loss."
    if "vp" in values and "vs" in values:
        vp, vs = values["vp"], values["vs"]
        yield "vs", vs > vp, "above vp = {vp:g} m/s. Are the two swapped?"
        yield "vs", vs >= 0.75**0.5 * vp, "too large for vp = {vp:g} m/s: a positive bulk modulus needs vs < 0.866 vp."


def find_fault(values: Mapping[str, Array]) -> tuple[tuple[int, ...], str] | None:
    """The index of the first unphysical value among arrays of one shape, and what is wrong with it."""
    for name, wrong, reason in _rules(values):
        if wrong.any():
            index = tuple(int(i) for i in np.unravel_index(wrong.argmax(), wrong.shape))
            reason = reason.format(vp=values["vp"][index]) if "{vp" in reason else reason
            return index, f"{name} = {values[name][index]:g}{_UNITS[name]}, {reason}"
    return None


def nafe_drake(vp: Array) -> Array:
    """Density from vp, in SI: the fit of Brocher (2005) to the Nafe-Drake curve, made for 1.5 to 8.5 km/s."""
    coefficients = (0.0, 1.6612, -0.4721, 0.0671, -0.0043, 0.000106)
    return 1e3 * np.polynomial.polynomial.polyval(np.clip(vp / 1e3, 1.5, 8.5), coefficients)
