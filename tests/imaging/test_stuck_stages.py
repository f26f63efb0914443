"""What an inversion says when it cannot go on."""

from types import SimpleNamespace

import numpy as np
import pytest

from fga_mpi.imaging.inversion import Inverter
from fga_mpi.imaging.iteration import Iteration, Stuck
from fga_mpi.imaging.picks import KEPT, PICK, POOR
from fga_mpi.problem.schema import Receiver, Stage


def picks(receivers, statuses):
    found = np.zeros(len(receivers), PICK)
    found["receiver"], found["status"], found["correlation"], found["weight"], found["misfit"] = (
        receivers,
        statuses,
        0.2,
        1,
        1,
    )
    return found


def test_a_stalled_line_search_names_max_step():
    class Estimates:
        def __call__(self, change):
            return SimpleNamespace(synthetics=None)

        def physical(self, change):
            return True

    plan = SimpleNamespace(inversion=SimpleNamespace(max_step=0.2))
    iteration = SimpleNamespace(
        picks=picks([0], KEPT), plan=plan, current=SimpleNamespace(change=0), misfits=lambda _: [2.0]
    )
    with pytest.raises(Stuck, match="tried: 2 for 20.00%, 2 for 6.00%.* lower `max_step` from 0.2"):
        Iteration.advance(iteration, np.ones(3), Estimates())


def test_dropped_windows_are_explained():
    iteration = SimpleNamespace(picks=picks([0, 1], POOR), kept=[], comparison=SimpleNamespace(stage=Stage("waveform")))
    with pytest.raises(Stuck, match="median correlation is 0.20, and `min_correlation` is 0.7. Are the sensors turned"):
        Inverter._step(None, iteration, None, None)
    inverter = SimpleNamespace(config=SimpleNamespace(receivers=[Receiver(name, (0, 0, 0)) for name in "AB"]))
    (warning,) = Inverter._silent_receivers(inverter, picks([0, 0, 1, 1], [KEPT, POOR, POOR, POOR]))
    assert "every window is dropped at 1 receiver ('B')" in warning
