"""What can be said of a fan before any ray is traced: its rough cost, and what is too slow a wave for it."""

import math

import numpy as np

from fga_mpi.launches.contract import Cost, Outputs
from fga_mpi.launches.fan import tuning
from fga_mpi.launches.fan.decompose.fan import Fan
from fga_mpi.models.geometry import to_cartesian
from fga_mpi.problem.schema import PointSource


def forecast(outputs: Outputs, for_receivers: Fan | None, for_snapshots: Fan | None, triples: int) -> Cost:
    """`triples` is how many sets of three components each arrival at a receiver is added to."""
    rows, seconds, memory = 0.0, tuning.PLAN_SECONDS, 60e6
    for fan in filter(None, (for_receivers, for_snapshots)):
        layers, density = len(fan.medium.model.layers) + fan.medium.model.free_surface, fan.uniform_density
        own = len(fan.families) * (1.5 * math.pi * density * fan.parts if fan.rings else 2 * math.pi * density**2)
        segments = min(fan.tree_size, fan.budget or math.inf)
        # Curved rays and interfaces spread the rays unevenly, and the pilot then asks for more.
        own *= 1 if fan.rings or not fan.medium.bends else tuning.REFINEMENT ** (1 + (segments > 4))
        own = min(own, max(fan.afforded / fan.ray_seconds, own / tuning.REFINEMENT**2))
        rows, seconds = rows + own, seconds + own * fan.ray_seconds
        # A beam's radius over its path, in a uniform medium.
        angle = math.sqrt(2 * fan.shape.cutoff / fan.shape.profile.imag / max(fan.until, fan.shape.cutoff))
        if fan is for_receivers and outputs.seismograms:
            # A receiver sees the segments of its own layer, and those just under a free surface or the sea have most.
            sites = to_cartesian(fan.medium.radius, [receiver.position for receiver in outputs.receivers])
            on_top = (
                np.mean(fan.medium.layer_at(sites) <= (not fan.medium.model.layers[0].vs.any()))
                * fan.medium.model.free_surface
            )
            near = own / fan.parts * segments * min((1 + on_top * (tuning.LAYERS_IN_REACH - 1)) / layers, 1)
            each = min(angle, 1) ** 2 * (tuning.RING_PASS_SECONDS if fan.rings else tuning.PASS_SECONDS)
            seconds += len(outputs.receivers) * near * each * (1 + tuning.FURTHER_TRIPLE * (triples - 1))
            # Each sum takes six spectra, over blocks that overlap by half.
            sums, span = 3 + len(fan.solver.phases) * fan.solver.store_phases, np.ptp(outputs.seismograms.time)
            memory += triples * len(outputs.receivers) * sums * 48 * (span * fan.band.high / math.pi + 128)
        else:
            for snapshot in outputs.snapshots:
                points = len(snapshot.x) * len(snapshot.y) * len(snapshot.z)
                passes = (
                    len(fan.families) * max(segments / layers, 1) ** tuning.GRID_TREE_POWER * (2 * density * angle) ** 2
                )
                seconds += points * len(snapshot.times) * passes * tuning.GRID_PASS_SECONDS
                memory += points * (48 * len(snapshot.times) + 150)
    return Cost(math.ceil(rows), float(seconds), int(memory))


def low_frequency_warnings(
    source: PointSource, outputs: Outputs, for_receivers: Fan | None, for_snapshots: Fan | None
) -> list[str]:
    """A warning for each kind of output whose signal is, in a part that matters, too low in frequency."""
    ways = []
    if for_receivers:
        fan = for_receivers
        points = to_cartesian(fan.medium.radius, [receiver.position for receiver in outputs.receivers])
        distances = np.linalg.norm(points - fan.axis[0], axis=1)
        name = outputs.receivers[int(distances.argmin())].name
        advice = "Use a higher frequency, a band-pass, or velocity in place of displacement"
        ways.append((fan, distances.min() / fan.families[0].material[0], f"receiver {name}, the nearest", advice))
    if for_snapshots:
        first, start, end = min(float(s.times.min()) for s in outputs.snapshots), *source.wavelet.support
        if first > start:
            travelled = max(first - (start + end) / 2, (first - start) / 2)
            ways.append(
                (for_snapshots, travelled, f"the snapshot at {first:g} s", "Use a higher frequency or a later time")
            )
    warnings = []
    for fan, time, output, advice in ways:
        lowest = tuning.FEWEST_CYCLES / max(time, 1e-30)
        share = fan.band.share_below(2 * math.pi * lowest)
        if share > max(5 * fan.solver.tolerance, 0.05):
            warnings.append(
                f"source {source.name}: {share:.0%} of the signal lies below {lowest:.3g} Hz, which makes fewer than"
                f" {tuning.FEWEST_CYCLES:g} cycles on the way to {output}. That part is too low in frequency"
                f" for the method. {advice}."
            )
    return warnings
