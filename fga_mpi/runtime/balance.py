"""Which rank gets which rows, and how many it traces between two looks at the clock."""

import heapq
import math
from typing import NamedTuple

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.launches.contract import Cost

ROUND_SECONDS = 1.0  # of work; this bounds the wait for a checkpoint
_FIRST_ROUND = 1 / 16  # of the later ones, in case the forecast is far too low
_SMALLEST_SHARE = 1 / 40  # of a rank's work: each rank that shares a piece decomposes all of it


class Share(NamedTuple):
    """The rows of a piece that `owners` gives to one of several ranks."""

    piece: int
    number: int = 0
    of: int = 1


def subsets(pieces: Array, loads: Array | None, ranks: int, rows: float = math.inf) -> list[list[Share]]:
    """Disjoint subsets of some pieces, one for each rank, of about equal work.

    `loads` is the relative work in each of them. The largest goes first, to the ranks that have least:
    to one, or to several if what is still to come could not even it out, but to no more than it has `rows`.
    Without loads, every rank takes a share of every piece.
    """
    if loads is None or ranks == 1:
        return [[Share(piece, rank, ranks) for piece in pieces.tolist()] for rank in range(ranks)]
    left = float(loads.sum())
    smallest = max(_SMALLEST_SHARE * left / ranks, 1e-300)
    hands: list[list[Share]] = [[] for _ in range(ranks)]
    totals = [(0.0, rank) for rank in range(ranks)]
    for at in np.argsort(-loads, kind="stable").tolist():
        left -= float(loads[at])
        count = int(min(loads[at] / max(left / (4 * ranks), smallest) + 1, ranks, rows))
        for index, (total, rank) in enumerate([heapq.heappop(totals) for _ in range(count)]):
            hands[rank].append(Share(int(pieces[at]), index, count))
            heapq.heappush(totals, (total + float(loads[at]) / count, rank))
    return [sorted(hand) for hand in hands]


def owners(count: int, ranks: int, seed: int, run: int = 1) -> Array:
    """Which of `ranks` gets each of `count` rows, in runs of `run` neighbours.

    Neighbouring rows cost about the same, so dealing round-robin evens out the work. Each lap starts
    at a random rank, or the laps would lock on to the period of a lattice.
    """
    if ranks == 1:
        return np.zeros(count, int)
    starts = np.random.default_rng(seed).integers(ranks, size=(-(-count // (ranks * run)), 1))
    return ((starts + np.arange(ranks)) % ranks).repeat(run)[:count]


class Pace:
    """The rows in a rank's next round.

    They follow from the forecast at first, so that a short run repeats bit for bit, and from the clock
    once the run has proved long.
    """

    def __init__(self, cost: Cost) -> None:
        self._rate = cost.packets / max(cost.seconds, 1e-9)  # rows a second
        self._length = _FIRST_ROUND * ROUND_SECONDS
        self._spent = 0.0

    @property
    def rows(self) -> int:
        return max(int(self._length * self._rate), 1)

    def traced(self, rows: int, seconds: float) -> None:
        self._spent += seconds
        self._length = min(4 * self._length, ROUND_SECONDS)
        if rows and self._spent > 5 * ROUND_SECONDS:
            self._rate = min(rows / max(seconds, 1e-9), 2 * self._rate)
