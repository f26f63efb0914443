from dataclasses import replace

import numpy as np
import pytest

from fga_mpi.imaging.data import ObservedTraces
from fga_mpi.imaging.picks import KEPT, POOR, SKIPPED_CYCLE, Comparison
from fga_mpi.imaging.signals import Clock, PassBand
from fga_mpi.imaging.windows import arrivals
from fga_mpi.problem.schema import Stage
from fga_mpi.problem.wavelets import Filter, Ricker

CLOCK = Clock(0.0, 0.0005, 500, 1024)
BAND = PassBand(Filter(band=(20, 250)).response(CLOCK.omega), 2 * np.pi * 110)


def gather(*times, frequency=100):
    """One event, with a pulse at each receiver."""
    return np.array([[np.array([[1.0], [0], [0.5]]) * Ricker(frequency, time)(CLOCK.time) for time in times]])


def compare(observed, misfit="traveltime", **stage):
    covered = np.broadcast_to(CLOCK.time[[0, -1]], (*observed.shape[:3], 2))
    return Comparison(Stage(misfit, **stage), ObservedTraces(CLOCK, observed, covered, {}), BAND)


def test_each_distinct_pulse_gets_a_window_and_a_faint_one_none():
    trace = gather(0.05)[0, 0] + 0.3 * gather(0.068)[0, 0] + 0.03 * gather(0.15)[0, 0]
    first, second = arrivals(CLOCK.time, CLOCK.envelope(trace))
    assert first[0] < 0.045 and 0.055 < first[1] <= second[0] < 0.065 and 0.072 < second[1] < 0.085


def test_named_phases_and_the_users_times_choose_the_windows():
    traces = gather(0.05) + gather(0.15)
    for comparison, phases in ((compare(traces), gather(0.15)[None]), (compare(traces, window=(0.13, 0.17)), None)):
        (pick,), _ = comparison.pick(0, traces, phases, "none")
        assert 0.13 <= pick["start"] < 0.145 and 0.155 < pick["stop"] <= 0.17


def test_poor_and_cycle_skipped_windows_are_dropped():
    observed = gather(0.101, 0.106, 0.1)
    observed[0, 2] = np.random.default_rng(0).normal(size=observed.shape[2:])
    synthetics = gather(0.1, 0.1, 0.1)
    for misfit, late in (("traveltime", KEPT), ("waveform", SKIPPED_CYCLE), ("wasserstein", KEPT)):
        picks, _ = compare(observed, misfit).pick(0, synthetics, None, "none")
        assert picks["status"].tolist() == [KEPT, late, POOR]
        assert picks["delay"][:2] == pytest.approx([-0.001, -0.006], abs=2e-5)


@pytest.mark.parametrize("scale", [1e-6, -40.0])
def test_the_sources_scale_and_polarity_are_found_despite_delays(scale):
    picks, correction = compare(scale * gather(0.101, 0.122, 0.138)).pick(0, gather(0.1, 0.12, 0.14), None, "scale")
    assert correction == pytest.approx(scale, rel=0.01)
    assert (picks["status"] == KEPT).all()


def test_the_wavelet_is_found_and_leaves_the_differences_between_delays():
    observed = 3 * CLOCK.filter(gather(0.101, 0.12, 0.139, frequency=85), np.exp(1j * np.ones(len(CLOCK.omega))))
    comparison, synthetics = compare(observed), gather(0.1, 0.12, 0.14)
    picks, correction = comparison.pick(0, synthetics, None, "wavelet")
    assert picks["delay"] == pytest.approx([-0.001, 0, 0.001], abs=5e-5)
    fit = replace(comparison, stage=Stage("waveform")).measure(picks[1], synthetics, correction)
    assert np.sqrt(2 * fit.misfit) < 0.1
