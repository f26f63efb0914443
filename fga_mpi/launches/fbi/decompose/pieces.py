"""Step 1 in independent pieces, each made of cells of one family's lattice."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.launches.contract import Team
from fga_mpi.launches.fbi.decompose.families import Plan
from fga_mpi.launches.fbi.decompose.lattice import Family
from fga_mpi.launches.fbi.decompose.packets import SEED, seeds, strong_packets
from fga_mpi.launches.fbi.decompose.targets import STRAIGHT
from fga_mpi.launches.fbi.decompose.wavefield import Cells, even_points
from fga_mpi.models.medium import Medium

# The cells that are weighed beforehand, to find the energy below which a packet is dropped.
_SAMPLE = 24
_LEVELS = np.linspace(-60, 0, 481)  # the logarithm of a packet's energy over its family's
_PIECES, _LARGEST_PIECE = 1024, 20_000
# The share of the energy that may be dropped which goes to whole cells.
_FAINT_CELLS = 0.1
_TRIALS = 32  # rays of each cell, to see how many of its packets reach the outputs


class Rates(NamedTuple):
    """CPU seconds."""

    weighing: float  # a candidate for a packet, of use or not
    tracing: float  # a packet, with its pulses at the receivers
    summing: float  # a packet that is within reach of the snapshots at all of their times


class Piece(NamedTuple):
    family: int
    keys: Array
    threshold: float  # the energy below which a packet is dropped
    dropped: float  # about the share of the family's energy in such packets, and in cells that are never weighed
    load: float  # about the work on it, s


class _Survey(NamedTuple):
    """The cells of a family that matter, from the faintest on."""

    keys: Array
    loads: Array
    packets: Array
    threshold: float
    dropped: float


class Decomposition:
    def __init__(self, families: list[tuple[Plan, Family]], medium: Medium) -> None:
        self._families, self._medium = families, medium

    def pieces(self, team: Team, rates: list[Rates]) -> list[Piece]:
        surveys = [self._survey(number, own, team) for number, own in enumerate(rates)]
        load, pieces = sum(survey.loads.sum() for survey in surveys) / _PIECES, []
        for number, (keys, loads, packets, threshold, dropped) in enumerate(surveys):
            if len(keys):
                filled = np.cumsum(np.maximum(loads / load, packets / _LARGEST_PIECE)).astype(int)
                firsts = np.flatnonzero(np.diff(filled, prepend=-1)).tolist()
                spans = zip(pairwise([*firsts, len(keys)]), np.add.reduceat(loads, firsts).tolist(), strict=True)
                pieces += [Piece(number, keys[first:last], threshold, dropped, own) for (first, last), own in spans]
        return pieces

    def seeds(self, piece: Piece) -> Array:
        (plan, family), parts = self._families[piece.family], []
        for key in piece.keys:
            weights = plan.wavefield.weigh(family, key)
            m, n, energy = strong_packets(family, weights, piece.threshold)
            points, kappa = family.positions(weights.positions), family.wave_vectors(weights.wave_vectors)
            layers, speeds = self._starts(plan, family, points)
            directions = kappa / np.linalg.norm(kappa, axis=1, keepdims=True)
            slack = family.tail * family.width, 0 * energy
            useful = plan.targets.reached(points.take(n, 0), directions.take(m, 0), speeds[n], slack)
            parts.append(own := seeds(weights, m[useful], n[useful]))
            own["layer"], own["strength"] = layers[n[useful]], energy[useful] / piece.threshold
            own["family"], own["dropped"] = piece.family, piece.dropped
        return parts[0] if len(parts) == 1 else np.concatenate(parts, dtype=SEED)

    def _starts(self, plan: Plan, family: Family, points: Array) -> tuple[Array, Array]:
        """The layer and the speed at each point. The speed is 0 where no packet can start."""
        if plan.targets.paths == STRAIGHT:
            return np.zeros(len(points)), np.full(len(points), family.speed)
        layers, home = self._medium.layer_at(points), plan.wavefield.layer
        allowed = layers >= 0 if home is None else layers == home
        return layers, self._medium.jets(family.wave, points, layers, 1)[:, 0] * allowed

    def _survey(self, number: int, rates: Rates, team: Team) -> _Survey:
        plan, family = self._families[number]
        cells = plan.wavefield.cells(family, plan.targets, team)
        order = np.argsort(cells.energy, kind="stable")
        running = np.cumsum(cells.energy[order], dtype=float) / max(cells.energy.sum(dtype=float), 1e-300)
        faint = int(np.searchsorted(running, _FAINT_CELLS * family.spare / family.energy, side="right"))
        skipped, order = running[faint - 1] if faint else 0.0, order[faint:]
        slack = (cells.radius + family.tail * family.width, cells.angles[order])
        speeds = np.full(len(order), plan.targets.lowest_speed(family.speed))
        order = order[plan.targets.reached(cells.centres[order], cells.directions[order], speeds, slack)]
        if not len(order):
            return _Survey(cells.keys[order], np.zeros(0), np.zeros(0), 0.0, 0.0)
        picks = sorted(set(((np.arange(_SAMPLE) + 0.5) * len(order) / _SAMPLE).astype(int).tolist()))
        counts = np.zeros((len(picks), len(_LEVELS) - 1))
        for row in range((team.rank - number * _SAMPLE) % team.size, len(picks), team.size):
            energy = strong_packets(family, plan.wavefield.weigh(family, cells.keys[order[picks[row]]]), 0.0).energy
            counts[row] = np.histogram(np.log(energy / family.energy), counts.shape[1], (_LEVELS[0], _LEVELS[-1]))[0]
        counts = team.maximum(counts)
        weaker = np.cumsum(counts.sum(0) * np.exp(_LEVELS[1:]))
        level = int(
            np.searchsorted(weaker, (1 - _FAINT_CELLS) * family.spare / family.energy * weaker[-1], side="right")
        )
        kept = np.interp(np.arange(len(order)), picks, counts[:, level:].sum(1))
        traced, summed = kept * _useful_shares(plan, family, cells, order, team)
        loads = rates.weighing * counts.sum(1).mean() + rates.tracing * (traced + 1) + rates.summing * summed
        dropped = skipped + (weaker[level - 1] / weaker[-1] if level else 0.0)
        threshold = family.energy * float(np.exp(_LEVELS[level]))
        return _Survey(cells.keys[order], loads, traced, threshold, float(dropped))


def _useful_shares(plan: Plan, family: Family, cells: Cells, order: Array, team: Team) -> Array:
    """For each cell, about the share of its packets that can reach an output, and that do so at a snapshot's time."""
    shares, moments = np.zeros((2, len(order))), plan.targets.moments()
    shifts, turns = np.split(even_points(_TRIALS, 6)[:, None], 2, axis=-1)
    mine = np.arange(team.rank, len(order), team.size)
    for some in np.array_split(mine, len(mine) // 2048 + 1):
        own = order[some]
        points = (cells.centres[own] + cells.radius * shifts).reshape(-1, 3)
        directions = (cells.directions[own] + 1.4 * np.minimum(cells.angles[own], 2)[:, None] * turns).reshape(-1, 3)
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
        speeds = np.full(len(points), plan.targets.lowest_speed(family.speed))
        for row, targets, reach in [(0, plan.targets, 1.0)] + [(1, moment, 0.8) for moment in moments]:
            reached = targets.reached(points, directions, speeds, (reach * family.tail * family.width, 0 * speeds))
            shares[row, some] += reached.reshape(_TRIALS, len(own)).mean(0) / (len(moments) if row else 1)
    return team.maximum(shares)
