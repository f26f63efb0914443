"""Dealing gives every rank the same work."""

from types import SimpleNamespace

import numpy as np
import pytest

from fga_mpi.launches.contract import Cost
from fga_mpi.process.clock import STEPS, Clock
from fga_mpi.process.parallel import Ranks
from fga_mpi.runtime.balance import Pace, owners, subsets
from fga_mpi.runtime.dealer import Dealer
from fga_mpi.runtime.record import Findings, Usage, summary
from fga_mpi.runtime.state import State


@pytest.mark.parametrize("period", [2, 7, 64, 128])
def test_64_ranks_get_even_work_from_a_lattice_of_any_period(period):
    index = np.arange(200_000)
    children = 1 + 20 * (index % period < max(period // 8, 1)) + index / 5000
    work = np.bincount(owners(len(index), 64, 0), children)
    assert work.max() < 1.05 * work.mean()


@pytest.mark.parametrize(("pieces", "ranks"), [(1, 64), (7, 3), (100, 64), (1000, 64), (300, 1024)])
def test_subsets_are_disjoint_and_even_however_uneven_the_pieces(pieces, ranks):
    loads = np.random.default_rng(pieces).lognormal(0, 1.5, pieces)
    hands = subsets(np.arange(pieces), loads, ranks)
    work = np.array([sum(loads[share.piece] / share.of for share in hand) for hand in hands])
    assert work.max() < 1.03 * work.mean()
    counts = {share.piece: share.of for hand in hands for share in hand}
    assert sorted(sum(hands, [])) == [
        (piece, k, counts[piece]) for piece in range(pieces) for k in range(counts[piece])
    ]


def test_pieces_of_one_row_are_dealt_evenly():
    work = np.arange(1.0, 51) ** 3
    launch = SimpleNamespace(prepare=lambda team: len(work), decompose=lambda piece: work[[piece], None], loads=work)
    totals = []
    for rank in range(8):
        ranks = SimpleNamespace(rank=rank, size=8, clock=Clock())
        dealer = Dealer(launch, ranks, Cost(len(work), 1.0, 0), "distributed")
        dealer.scatter()
        totals.append(sum(packets.sum() for packets in dealer.rounds(lambda: False)))
    assert sum(totals) == work.sum() and max(totals) < 1.03 * np.mean(totals)


def test_runs_of_neighbouring_rows_stay_together():
    owner = owners(1003, 4, 0, run=25)
    assert len(owner) == 1003 and (np.flatnonzero(np.diff(owner)) % 25 == 24).all()
    assert np.bincount(owner).min() == 250


@pytest.mark.parametrize("told", [True, False])
def test_the_share_done_follows_the_work_though_later_pieces_are_far_dearer(told, monkeypatch):
    work = np.arange(1.0, 201) ** 3
    launch = SimpleNamespace(prepare=lambda team: len(work), decompose=lambda piece: work[[piece], None])
    launch.loads = work if told else None
    monkeypatch.setattr(Pace, "rows", 10)
    dealer, done = Dealer(launch, Ranks(), Cost(1, 1.0, 0), "auto"), 0.0
    dealer.scatter()
    for packets in dealer.rounds(lambda: False):
        assert dealer.fraction == pytest.approx(done / work.sum(), rel=1e-9 if told else 0.5)
        done += packets.sum()
    assert done == work.sum()


@pytest.mark.parametrize("misjudged", [0.02, 50])
def test_rounds_settle_at_a_second_whatever_the_forecast(misjudged):
    pace = Pace(Cost(10**6, 1000 * misjudged, 0))
    for _ in range(300):
        rows = pace.rows
        pace.traced(rows, rows / 1000)
    assert rows == pytest.approx(1000, rel=0.01)


@pytest.mark.parametrize(("decomposing", "advised"), [(2.0, False), (9.0, True)])
def test_the_summary_says_when_rank_0_holds_the_others_up(decomposing, advised):
    idle, work = dict.fromkeys(STEPS, 0.0), {"peak_memory": 1}
    usage = [Usage(idle, idle | spent, work) for spent in ({"decompose": decomposing}, {"propagate": 3.0})]
    assert ("decomposition" in " ".join(summary(State([]), usage, Findings([], [])))) == advised
