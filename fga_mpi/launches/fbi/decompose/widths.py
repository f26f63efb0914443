"""The width of the packets, from the length of their flight and from the model around them."""

import math

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.launches.fbi.decompose.targets import STRAIGHT, Targets
from fga_mpi.launches.fbi.decompose.wavefield import Content
from fga_mpi.models.medium import Medium

# Widths are measured by the shear R/κw² of a flight of length R. The first needs the fewest packets.
_CHEAPEST, _WIDEST, _NARROWEST = 2.0, 0.25, 6.0
_FEWEST_RADIANS = 2.5  # in one width
_SHORTEST_FLIGHT = 30.0  # radians
_LINES, _STOPS = 12, 48


class Surroundings:
    """The model as one wave type of a wavefield meets it."""

    def __init__(self, content: Content, medium: Medium, targets: Targets) -> None:
        self.content, self._medium, self._targets = content, medium, targets
        self._centre = content.shares @ content.points
        self._bounded = medium.model.free_surface or len(medium.model.layers) > 1
        self._clearances = _clearances(medium, content.points)
        self.fastest = float(medium.properties(content.points)[:, content.wave].max())
        self.flight = self._flight()

    def width(self, wavenumber: float, error: float) -> float:
        """For a typical wavenumber, and the relative error that is allowed."""
        cheapest, widest, narrowest = np.sqrt(self.flight / wavenumber / np.array([_CHEAPEST, _WIDEST, _NARROWEST]))
        width = cheapest
        if self._bounded or self._medium.smooth_3d:
            # A packet spans a cone of directions, but an interface or a lens acts on it as on one ray.
            # That costs about 1/(κw)².
            width = np.clip(np.sqrt(3 / error) / wavenumber, cheapest, widest)
        if self._nears_critical(1 / (wavenumber * width)):
            # There a coefficient has a branch point, and the cost falls only as 1/κw.
            width = np.clip(2 / error / wavenumber, width, widest)
        narrowest = max(narrowest, _FEWEST_RADIANS / wavenumber)
        width = max(width, narrowest)
        while width > narrowest and (
            self.straddle(width) > (error / 2) ** 2
            or self._roughness(wavenumber, width) > max(error / 2, (wavenumber * width) ** -2)
        ):
            width *= 0.93
        return float(min(width, self.content.widest))

    def straddle(self, width: float) -> float:
        """The share of the energy in packets whose centres lie across an interface from the field that they carry."""
        near = self._clearances < 6 * width
        return float(self.content.shares[near] @ [math.erfc(gap / width) / 2 for gap in self._clearances[near]])

    def change_of_speed(self) -> float:
        """The largest factor between the speed at launch and that at an output in the same layer."""
        layers = self._medium.layer_at(self._targets.centres)
        own = np.isin(layers, self._medium.layer_at(self.content.points))
        speeds = self._medium.properties(self._targets.centres[own], layers[own])[:, self.content.wave]
        return float(np.exp(np.abs(np.log(speeds[speeds > 0] / self.content.speed)).max(initial=0.0)))

    def _nears_critical(self, spread: float) -> bool:
        """Whether a straight way to a receiver by an interface of a flat model is within `spread` of a critical angle.

        Or past it. The first critical angle has the sine c/vp, for the higher vp at that interface.
        """
        medium, receivers = self._medium, self._targets.centres[self._targets.boxes["radius"] == 0]
        if medium.radius or not len(receivers):
            return False
        offsets = np.hypot(*(receivers - self._centre)[:, :2].T)
        for layer in range(not medium.model.free_surface, len(medium.model.layers)):
            height = medium.below(layer, self._centre)[0]
            vp = medium.properties([self._centre - [0, 0, height]] * 2, [layer - 1, layer])[:, 0].max()
            angles = np.arctan2(offsets, abs(height) + np.abs(medium.below(layer, receivers)))
            if angles.max() + spread > math.asin(min(self.content.speed / vp, 1)):
                return True
        return False

    def _flight(self) -> float:
        """∫c ds / c₀ on the way to the outputs: the distance, if the speed does not change."""
        content, targets = self.content, self._targets
        flight = content.speed * targets.duration
        if not self._bounded:
            size = np.sqrt(content.shares @ np.sum((content.points - self._centre) ** 2, 1))
            flight = min(
                flight, (targets.distances(self._centre)[1].max() + size) * (1 if targets.paths == STRAIGHT else 1.3)
            )
        if targets.paths != STRAIGHT:
            speeds = self._medium.properties(targets.centres)[:, 0 if self._bounded else content.wave]
            flight *= np.clip(np.sqrt(speeds.max() / content.speed), 1, 2)
        # Packets are planned for a few wavelengths at least, however soon the outputs come.
        middle = np.interp(0.5, np.cumsum(content.energy) / content.energy.sum(), content.wavenumbers)
        return float(max(flight, _SHORTEST_FLIGHT / middle))

    def _roughness(self, wavenumber: float, width: float) -> float:
        """The error of taking the phase as quadratic across a packet, on straight lines to the outputs."""
        if not self._medium.smooth_3d:
            return 0.0
        ends = self._targets.centres[np.linspace(0, len(self._targets.centres) - 1, _LINES).astype(int)] - self._centre
        lengths = np.linalg.norm(ends, axis=1, keepdims=True) + 1e-9 * width
        directions = (ends + [1e-9 * width, 0, 0]) / lengths
        steps = np.minimum(lengths, self.flight) / _STOPS
        points = self._centre + (steps * directions)[:, None] * (np.arange(_STOPS)[:, None] + 0.5)
        layers = self._medium.layer_at(points)
        sides = np.linalg.svd(directions[:, None])[2][:, 1:]
        stencil = points + width * np.arange(-2, 3)[:, None, None, None, None] * np.moveaxis(sides, 1, 0)[:, :, None]
        speeds = self._medium.properties(stencil, np.tile(layers, 10))[:, self.content.wave].reshape(stencil.shape[:-1])
        slowness = np.divide(1, speeds, out=np.zeros(speeds.shape), where=speeds > 0)
        phases = wavenumber * self.content.speed * np.sum(slowness * steps, -1)
        cubic, quartic = np.tensordot([[-0.5, 1, 0, -1, 0.5], [1, -4, 6, -4, 1]], phases, 1)
        # The means of the leading even terms of exp(i·phase) under the square of a packet.
        return float(np.sqrt(np.mean(np.sum(np.abs(quartic) / 32 + 5 * cubic**2 / 192, 0) ** 2)))


def _clearances(medium: Medium, points: Array) -> Array:
    """The distance from each point to the nearest bound of its layer; below 0 above a free surface."""
    layers, last = np.maximum(medium.layer_at(points), 0), len(medium.model.layers) - 1
    above = np.where((layers > 0) | medium.model.free_surface, medium.below(layers, points), np.inf)
    return np.minimum(above, np.where(layers < last, -medium.below(np.minimum(layers + 1, last), points), np.inf))
