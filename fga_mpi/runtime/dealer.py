"""Step 1 over the ranks: one scatter of disjoint subsets, after which each rank works alone.

With `decomposition: auto`, rank 0 scatters the numbers of pieces, and the rank that gets one works out its packets.
With `distributed`, every rank works out the same subsets and takes its own. With `root`, rank 0 works out
the packets and scatters those, in as many turns as their memory takes.
"""

import math
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.errors import InputError
from fga_mpi.launches.contract import Cost, Launch
from fga_mpi.process.parallel import Ranks
from fga_mpi.runtime.balance import ROUND_SECONDS, Pace, Share, owners, subsets

_GOLDEN = (5**0.5 - 1) / 2
_ROUND_BYTES = 1 << 20  # so little that each round reuses the memory of the last
_FEW_PACKETS = 5000
_RUNS = 8  # of neighbouring rows, in a share of a piece that would rather go whole
_SCATTER_BYTES, _SCATTER_SECONDS = 1 << 26, 5.0  # of the packets that rank 0 decomposes for one scatter


@dataclass(eq=False)
class Progress:
    """Which rows of a launch have been traced. It does not depend on who traced them."""

    whole: Array  # for each piece, whether all of it is done
    rows: dict[int, Array] = field(default_factory=dict)  # for each piece that is begun, whether each row is done

    def shares(self) -> Array:
        """How much of each piece is done."""
        shares = self.whole.astype(float)
        shares[list(self.rows)] = [rows.mean() for rows in self.rows.values()]
        return shares

    def mark(self, piece: int, length: int, rows: Array) -> None:
        done = self.rows.setdefault(piece, np.zeros(length, bool))
        done[rows] = True
        if done.all():
            self.whole[piece] = True
            del self.rows[piece]

    def left(self, piece: int, length: int) -> Array:
        return np.flatnonzero(~self.rows[piece]) if piece in self.rows else np.arange(length)


@dataclass(eq=False)
class _Hand:
    """A rank's packets of one piece."""

    piece: int
    length: int  # of the whole piece
    rows: Array  # their places in it
    packets: Array
    load: float  # their share of the launch's work

    def cut(self, part: slice) -> "_Hand":
        rows = self.rows[part]
        return _Hand(self.piece, self.length, rows, self.packets[part], self.load * len(rows) / len(self.rows))


class Dealer:
    """One rank's side of the deal of one launch. All ranks build it, and call `scatter` and `meet`, together."""

    def __init__(self, launch: Launch, ranks: Ranks, cost: Cost, mode: str, progress: Progress | None = None) -> None:
        """`progress` is a checkpoint's."""
        with ranks.clock("decompose"):
            pieces = launch.prepare(ranks)
        if progress is not None and len(progress.whole) != pieces:
            raise InputError(
                f"the checkpoint has {len(progress.whole)} pieces, and this run {pieces}. Start without --resume."
            )
        self.progress = progress or Progress(np.zeros(pieces, bool))
        self._launch, self._ranks, self._pace = launch, ranks, Pace(cost)
        self._mode = mode if ranks.size > 1 else "distributed"
        loads = getattr(launch, "loads", None)
        self._whole_pieces, self._few_packets = loads is not None, cost.packets < _FEW_PACKETS
        self._loads = np.ones(pieces) if loads is None else np.asarray(loads, float) + 1e-300
        self._loads /= self._loads.sum() or 1
        self._subset: deque[Share | _Hand] = deque()
        self._before = self._scattered = self._traced = 0.0  # as shares of the work

    @property
    def finished(self) -> bool:
        return bool(self.progress.whole.all())

    @property
    def fraction(self) -> float:
        """About how much of the whole is done, if the other ranks have come as far as this one."""
        return min(self._before + self._traced * self._scattered, 1.0)

    def scatter(self) -> None:
        """Give every rank its subset of what is left."""
        ranks, pieces = self._ranks, np.flatnonzero(~self.progress.whole)
        if not self._whole_pieces:  # in no order, so that the pace so far tells the time left
            pieces = pieces[np.argsort(pieces * _GOLDEN % 1)]
        with ranks.clock("decompose"):
            if self._mode == "distributed":
                own: Sequence[Share | _Hand] = self._subsets(pieces)[ranks.rank]
            elif self._mode == "root":
                pieces, own = ranks.scatter(self._decomposed(pieces) if ranks.is_root else None)
            else:
                own = ranks.scatter(self._subsets(pieces) if ranks.is_root else None)
        done = self.progress.shares() * self._loads
        self._subset, self._traced = deque(own), 0.0
        self._before, self._scattered = float(done.sum()), float((self._loads - done)[pieces].sum())

    def rounds(self, pause: Callable[[], bool]) -> Iterator[Array]:
        """This rank's packets, about a second's work at a time, until `pause` says so. This never calls MPI."""
        load = sum(each.load if isinstance(each, _Hand) else self._load(each) for each in self._subset) or 1.0
        while self._subset:
            with self._ranks.clock("decompose"):
                hands = self._draw()
            packets = [hand.packets for hand in hands if len(hand.rows)]
            start = time.process_time()
            if packets:
                yield packets[0] if len(packets) == 1 else np.concatenate(packets)
            self._pace.traced(sum(map(len, packets)), time.process_time() - start)
            for hand in hands:
                self.progress.mark(hand.piece, hand.length, hand.rows)
                self._traced += hand.load / load
            if pause():
                return

    def meet(self) -> None:
        """Join the progress of all ranks."""
        ranks, progress = self._ranks, self.progress
        if not ranks.maximum([bool(self._subset)])[0] and self._mode != "root":
            self.progress = Progress(np.ones_like(progress.whole))
            return
        lengths = np.zeros(len(progress.whole), np.int64)
        lengths[list(progress.rows)] = [len(rows) for rows in progress.rows.values()]
        whole, lengths = ranks.maximum([progress.whole, lengths])
        self.progress = Progress(whole > 0)
        for piece in np.flatnonzero((lengths > 0) & (whole == 0)).tolist():
            done = ranks.maximum(progress.rows.get(piece, np.zeros(lengths[piece], bool)).view(np.uint8))
            self.progress.mark(piece, len(done), np.flatnonzero(done))

    def _subsets(self, pieces: Array) -> list[list[Share]]:
        size, rows = self._ranks.size, math.inf
        if not self._whole_pieces or size == 1:
            return subsets(pieces, None, size)
        if self._few_packets:  # then even the dearest piece may be a single row, which ranks cannot share
            rows = max(len(self._launch.decompose(int(self._loads.argmax()))), 1)
        return subsets(pieces, self._loads[pieces], size, rows)

    def _load(self, share: Share) -> float:
        begun = self.progress.rows.get(share.piece)
        return float(self._loads[share.piece] * (1 if begun is None else 1 - begun.mean())) / share.of

    def _hand(self, share: Share, packets: Array) -> _Hand:
        """A share of what is left of a piece, from all its packets."""
        left = self.progress.left(share.piece, len(packets))
        run = max(len(left) // (_RUNS * share.of), 1) if self._whole_pieces else 1
        rows = left[owners(len(left), share.of, share.piece, run) == share.number]
        own = packets[rows] if len(rows) < len(packets) else packets
        return _Hand(share.piece, len(packets), rows, own, self._load(share))

    def _decomposed(self, pieces: Array) -> list[tuple[Array, list[_Hand]]]:
        """For every rank, the first few pieces and its packets of them."""
        packets, space, until = {}, _SCATTER_BYTES, time.process_time() + _SCATTER_SECONDS
        for piece in pieces.tolist():
            packets[piece] = self._launch.decompose(piece)
            space -= packets[piece].nbytes
            if space < 0 or time.process_time() > until:
                break
        first = pieces[: len(packets)]
        return [(first, [self._hand(share, packets[share.piece]) for share in own]) for own in self._subsets(first)]

    def _draw(self) -> list[_Hand]:
        """The packets of the next round."""
        room, space, hands = self._pace.rows, _ROUND_BYTES, list[_Hand]()
        until = time.process_time() + 4 * ROUND_SECONDS
        while self._subset and (not hands or (min(room, space) > 0 and time.process_time() < until)):
            hand = self._subset.popleft()
            if isinstance(hand, Share):
                hand = self._hand(hand, self._launch.decompose(hand.piece))
            if len(hand.rows) > room:
                self._subset.appendleft(hand.cut(slice(room, None)))
                hand = hand.cut(slice(room))
            hands.append(hand)
            room, space = room - len(hand.rows), space - hand.packets.nbytes
        return hands
