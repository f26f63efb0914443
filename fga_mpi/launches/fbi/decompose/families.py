"""From the tolerance to the bands, widths and lattices of a wavefield's packets."""

from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.errors import InputError
from fga_mpi.launches.contract import Outputs
from fga_mpi.launches.fbi.decompose.lattice import Family, Wavenumbers, band_pass, half_scale, lattice_steps, smear
from fga_mpi.launches.fbi.decompose.targets import STRAIGHT, Targets
from fga_mpi.launches.fbi.decompose.wavefield import UNSEEN, Content, Wavefield
from fga_mpi.launches.fbi.decompose.widths import Surroundings
from fga_mpi.models.medium import Medium
from fga_mpi.problem.schema import Solver

# In tolerances: the root of the dropped share of the energy, and the aliasing. The packets that are left
# overlap the dropped ones and make up for most of them, so the first can be above 1.
_DROPPED, _ALIASED = 1.5, 0.4
# A flight of fewer radians than the first is not tried. One of fewer than the second earns a warning.
_HOPELESS, _SHORT = 2.0, 4 * np.pi
_WORST_STRADDLE = 0.1
# Round packets are the better ones in a lens, and are summed faster. Past this factor in speed they leave gaps.
_ROUND_UP_TO = 1.25


@dataclass(eq=False)
class Plan:
    wavefield: Wavefield
    targets: Targets
    families: list[Family] = field(default_factory=list)
    flaw: float = 0.0  # the relative error that no sum over the packets can show
    warnings: list[str] = field(default_factory=list)


class Planner:
    def __init__(
        self, wavefield: Wavefield, medium: Medium, outputs: Outputs, targets: Targets, solver: Solver
    ) -> None:
        self._wavefield, self._medium, self._targets, self._solver = wavefield, medium, targets, solver
        self._seismograms, self._snapshots = outputs.seismograms if outputs.receivers else None, bool(outputs.snapshots)

    def plan(self, name: str, like: list[Family]) -> Plan:
        """A family takes the width of the one of `like` that is nearest to it, if there is any."""
        contents, tolerance = self._wavefield.contents, self._solver.tolerance
        energies = [content.energy * self._emphasis(content) for content in contents]
        total = sum(energy.sum() for energy in energies)
        plan = Plan(self._wavefield, self._targets, warnings=list(self._wavefield.warnings))
        lost = straddling = 0.0
        for content, energy in zip(contents, energies, strict=True):
            if energy.sum() <= (tolerance / 10) ** 2 * total or not len(self._targets.boxes):
                continue
            around = Surroundings(content, self._medium, self._targets)
            k, bands = content.wavenumbers, self._bands(content, energy, around.flight)
            lost += energy @ (1 - band_pass((bands[-1][0], np.inf), k)) ** 2
            # A weak wave type is resolved on its own scale, unless it is a mere residue.
            allowed = tolerance**2 * max(energy.sum(), 0.02 * total) / len(bands)
            for band in bands:
                family = self._family(around, band, allowed, like)
                straddling += family.energy * around.straddle(family.width)
                plan.families.append(family)
            plan.warnings += self._too_low(name, content, energy / total, around.flight)
        if total > 0:
            plan.warnings += self._too_near(name, float(np.sqrt(straddling / total)), plan.families)
            plan.flaw = float(np.sqrt(self._wavefield.flaw**2 + (lost + straddling) / total))
        return plan

    def _emphasis(self, content: Content) -> Array:
        """How much the energy at each wavenumber counts: as measured for seismograms, and whole for snapshots."""
        if self._seismograms is None:
            return np.ones(len(content.wavenumbers))
        response, field = self._seismograms.filter.response, self._seismograms.field
        strongest = max(self._wavefield.contents, key=lambda content: content.energy.sum())
        gain, passed = (
            np.abs(response(each.speed * each.wavenumbers) * each.wavenumbers ** (field != "motion")) ** 2
            for each in (content, strongest)
        )
        gain = gain / max(passed @ strongest.energy / max(strongest.energy.sum(), 1e-300), 1e-100)
        gain *= self._targets.paths != STRAIGHT or UNSEEN.get(field) != content.wave
        return (gain + 1) / 2 if self._snapshots else gain

    def _bands(self, content: Content, energy: Array, flight: float) -> list[Wavenumbers]:
        """From the highest down. Long waves need wider packets, so a broad spectrum is split."""
        k, below = content.wavenumbers, np.cumsum(energy) / energy.sum()
        tolerance, lowest = self._solver.tolerance, _HOPELESS / flight
        middle = float(np.interp(0.5, below, k))
        edges = [np.inf, middle / 2]
        while np.interp(edges[-1], k, below) > max(4 * tolerance**2, 2e-4) and edges[-1] > 2 * lowest:
            edges.append(edges[-1] / 2.5)
        edges[-1] = min(lowest, edges[-1]) if np.interp(lowest, k, below) > tolerance**2 else 0.0
        # What a band-pass will remove is best left out, for its errors are not removed with it.
        for edge in min(edges[-2], middle) * 0.9 ** np.arange(1, 20):
            removed = (1 - band_pass((edge, np.inf), k)) ** 2
            harmless = removed @ energy < (tolerance / 4) ** 2 * energy.sum()
            if edge > edges[-1] and harmless and removed @ content.energy > 0.05 * content.energy.sum():
                edges[-1] = float(edge)
        return [(low, high) for high, low in pairwise(edges)]

    def _family(self, around: Surroundings, band: Wavenumbers, allowed: float, like: list[Family]) -> Family:
        content, solver = around.content, self._solver
        k, counted = content.wavenumbers, self._emphasis(content)
        energy = content.energy * counted * band_pass(band, k) ** 2
        # The relative error that this band may have; more than the tolerance if it is faint.
        error = float(min(np.sqrt(allowed / energy.sum()), 0.3))
        below = np.cumsum(energy) / energy.sum()
        low, typical, high = np.interp([(error / 5) ** 2, 0.5, 1 - (error / 5) ** 2], below, k)
        others = [(abs(other.wavenumber - typical), other.width) for other in like if other.wave == content.wave]
        width = min(others)[1] if others else solver.width or around.width(typical, error)
        shares, edges = np.histogram(k, 24, (low, high + k[0]), weights=energy / energy.sum())
        shears = around.flight / ((edges[1:] + edges[:-1]) / 2 * width**2)
        steps = lattice_steps(_ALIASED * error, shears, shares)
        steps = (solver.position_step or steps[0], solver.wavenumber_step or steps[1])
        table = np.linspace(0, k[-1] + 4 / width, 256)
        blurred = smear(np.subtract.outer(width * table, width * k, dtype=np.float32))
        return Family(
            origin=self._wavefield.origin,
            wave=content.wave,
            band=band,
            speed=float(content.speed),
            wavenumber=float(typical),
            limits=(float(low - k[0]), float(high + k[0])),
            top_frequency=around.fastest * float(high + k[0] + 4 / width),
            width=width,
            position_step=steps[0] * width,
            wavenumber_step=steps[1] / width,
            tail=float(np.sqrt(2 * np.log(3 / error))),
            energy=float(energy.sum()),
            spare=float((_DROPPED * error) ** 2 * energy.sum()),
            emphasis=(table, blurred @ counted / np.maximum(blurred.sum(1), 1e-300)),
            stays_round=around.change_of_speed() < _ROUND_UP_TO,
            half_scale=half_scale(steps, shears, shares),
        )

    def _too_low(self, name: str, content: Content, shares: Array, flight: float) -> list[str]:
        limit = _SHORT / flight
        share = float(np.sqrt(shares[content.wavenumbers < limit].sum()))
        if share <= max(self._solver.tolerance, 0.01) * 2:
            return []
        return [
            f"{name}: {share:.0%} of the amplitude is {'PS'[content.wave]} waves below "
            f"{limit * content.speed / (2 * np.pi):.3g} Hz, which travel under 2 wavelengths in the {flight:.4g} m to "
            "the outputs. That is too low in frequency for the method. Use a shorter pulse, or a band-pass."
        ]

    def _too_near(self, name: str, error: float, families: list[Family]) -> list[str]:
        if error <= self._solver.tolerance:
            return []
        width = max(families, key=lambda family: family.energy).width
        problem = (
            f"{name} starts so near an interface or the free surface that packets {width:.4g} m wide straddle it, "
            f"which costs an error of up to {error:.1%}. Keep the field about {3 * width:.4g} m clear of it, or for a "
            "point source set solver.launch to fan or auto."
        )
        if error > max(_WORST_STRADDLE, 2 * self._solver.tolerance):
            raise InputError(problem)
        return [problem]
