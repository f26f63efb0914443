"""Seismograms from frozen packets.

The spectra of the packets' pulses are summed, so attenuation and filters are exact, and any sampling
of the record is right.
"""

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.launches.contract import Outputs, Sums
from fga_mpi.launches.fbi.decompose.wavefield import UNSEEN
from fga_mpi.launches.fbi.reconstruct.frozen import check_scale, sites
from fga_mpi.launches.fbi.reconstruct.pulses import HALF, OTHER, WHOLE, Sensors, Spectra, add_pulses
from fga_mpi.launches.pressure import bulk_moduli
from fga_mpi.models.geometry import local_frames, to_cartesian
from fga_mpi.models.medium import Medium
from fga_mpi.problem.quantities import gradient_weights
from fga_mpi.propagate.attenuation import softenings
from fga_mpi.propagate.rays import Rays


class GaussianTraces:
    def __init__(self, outputs: Outputs, medium: Medium, shapes: Array, top: float, slots: tuple[int, bool]) -> None:
        """`top` bounds the packets' ω. `slots` is the number of stored phases, and whether the checks are wanted."""
        assert outputs.seismograms is not None
        time, self._filter, field = outputs.seismograms.time, outputs.seismograms.filter, outputs.seismograms.field
        self._shapes, self._check_scale = shapes, check_scale(medium)
        self._sensors = _sensors(np.array([receiver.position for receiver in outputs.receivers], float), field, medium)
        blur = np.max((shapes["tail"] + 1) * medium.fastest / shapes["width"])
        top += blur
        margin = self._filter.ringing + 1.2 * np.max(shapes["tail"] * shapes["width"]) / medium.slowest
        step = np.ptp(time) / (len(time) - 1) if len(time) > 1 else 1 / top
        self._length = 16 * int(np.ceil((1.05 * np.ptp(time) + 2 * margin) / step / 16))
        spacing = 2 * np.pi / (self._length * step)
        self._bins = np.arange(-int(blur / spacing) - 1, int(top / spacing) + 2)
        self._omega = spacing * self._bins
        omega, points = np.where(self._bins == 0, 0.5j * spacing, self._omega), self._sensors.sites["x"]
        self._moduli = bulk_moduli(medium, points, omega) if field == "pressure" else np.ones(len(points))
        self._spectra = Spectra(
            np.zeros((len(points), WHOLE + 1 + slots[0], self._sensors.weights.shape[1], len(omega)), complex),
            np.zeros(len(points)),
            softenings(omega, medium.model.reference_frequency),
            float(self._omega[0]),
            float(spacing),
            float(time[0]),
            float(time[0] - self._filter.ringing),
            float(time[-1] + self._filter.ringing),
            slots[1],
        )

    def add(self, rays: Rays) -> None:
        add_pulses(rays.packets, rays.segments, rays.nodes, self._shapes, self._sensors, self._spectra)

    def drain(self, sums: Sums) -> None:
        spectra = self._spectra
        # The free wave of a step lacks the static field, so it is its rate that is 0 at the launch.
        order = max(self._filter.derivative, self._filter.band is not None)
        rate = (-1j * self._omega) ** order
        rest = self._filter.response(self._omega) / np.where(rate == 0, 1, rate) if self._filter.band else 1.0
        factor = rest * spectra.spacing / np.pi
        for receiver in np.flatnonzero(spectra.hits):
            own = self._after_launch(rate * spectra.sums[receiver]) * factor * self._moduli[receiver]
            folded = np.zeros((self._length, *own.T.shape[1:]), complex)
            np.add.at(folded, self._bins % self._length, own.T)
            traces = np.fft.fft(folded.T).real[..., : sums.traces.shape[-1]]
            sums.traces[:, receiver] += traces[WHOLE:]
            if spectra.checked:
                sums.trace_checks[:, receiver] += [self._check_scale * (traces[WHOLE] - traces[OTHER]), traces[HALF]]
        sums.hits += spectra.hits
        spectra.sums[:], spectra.hits[:] = 0, 0

    def _after_launch(self, values: Array) -> Array:
        """Clear the time before the first launch, in which a point source's packets are still on their way in."""
        spectra, count, launch = self._spectra, len(self._bins), self._shapes["time"].min()
        if spectra.start >= launch:
            return values
        period, middle = 2 * np.pi / spectra.spacing, (spectra.first + spectra.last) / 2
        times = middle + (spectra.start + period * np.arange(count) / count - middle + period / 2) % period - period / 2
        return np.fft.ifft(np.fft.fft(values) * (times >= launch))


def _sensors(positions: Array, field: str, medium: Medium) -> Sensors:
    frames, found = local_frames(medium.radius, positions), sites(medium, to_cartesian(medium.radius, positions))
    senses = np.ones((len(found), 2), bool)
    if field == "motion":
        return Sensors(found, np.array(frames[:, :, None], order="C"), senses)
    if field in UNSEEN:
        senses[:, UNSEEN[field]] = [not medium.uniform(layer) for layer in found["layer"]]
    return Sensors(found, np.einsum("kab,nai,nbj->nkji", gradient_weights(field), frames, frames, order="C"), senses)
