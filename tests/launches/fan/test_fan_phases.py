"""Named phases: their times against geometry and against TauP."""

import numpy as np
import pytest
from fan_runs import FAST, MOMENT, SLOW, make_input, run_fan
from obspy.taup import TauPyModel
from scipy.optimize import minimize
from scipy.signal import hilbert, resample
from sensor_runs import worst

from fga_mpi.errors import InputError
from fga_mpi.propagate.phases import phase_automaton

CRUST = {"layers": [SLOW | {"top": 0}, FAST | {"top": 900}]}
EARTH = {"geometry": "sphere", "name": "iasp91"}


def arrival(trace, time, frequency):
    """The peak of the envelope, which a caustic or a complex coefficient does not move, less the wavelet's delay."""
    envelope = np.sum(np.abs(hilbert(resample(trace, 64 * len(time), axis=-1))) ** 2, axis=0)
    return time[0] + envelope.argmax() * (time[1] - time[0]) / 64 - 1.5 / frequency


def fermat(heights, speeds, offset):
    def time(x):
        return np.sum(np.hypot(np.append(x, offset - x.sum()), heights) / speeds)

    return minimize(time, np.zeros(len(heights) - 1), method="Powell").fun if len(heights) > 1 else time(np.zeros(0))


def test_flat_phases_come_at_their_times_and_add_up():
    p, s = SLOW["vp"], SLOW["vs"]
    paths = {"P": ([300], [p]), "S": ([300], [s]), "pP": ([500, 200], [p, p]), "pS": ([500, 200], [p, s])}
    paths |= {"S1P": ([400, 700], [s, p]), "S1pS": ([400, 900, 200], [s, p, s])}
    config = make_input(
        CRUST, [0, 0, 500], [[400, 0, 200]], 1.3, 60, solver={"phases": list(paths), "store_phases": True}
    )
    whole, *phases = run_fan(config).traces[:, 0]
    for trace, path in zip(phases, paths.values(), strict=True):
        assert arrival(trace, config.seismograms.time, 60) == pytest.approx(fermat(*path, 400), abs=5e-4)
    assert worst(sum(phases), whole) < 1e-5


def test_a_phase_at_the_surface_includes_the_waves_that_it_raises_there():
    def run(**solver):
        return run_fan(make_input({"layers": [SLOW]}, [0, 0, 700], [[300, 0, 0]], 0.9, solver=solver)).traces

    _, p, s, reflected = run(phases=["P", "S", "pP"], store_phases=True)
    assert worst(p + s, run()[0]) < 0.003
    assert not reflected.any()


def sphere_times(phase, distances, depth=100):
    # At 1 Hz the pulse of a grazing reflection such as ScS at 90° is itself late, by 0.2 s.
    taup, frequency = TauPyModel("iasp91"), 5.0
    expected = [taup.get_travel_times(depth, distance, [phase])[0].time for distance in distances]
    source = {"latitude": 0, "longitude": 0, "depth": 1e3 * depth}
    receivers = [{"latitude": 0, "longitude": distance, "depth": 0} for distance in distances]
    config = make_input(
        EARTH, source, receivers, max(expected) + 10, frequency, MOMENT, min(expected) - 10, solver={"phases": [phase]}
    )
    time, found = config.seismograms.time, []
    for trace, near in zip(run_fan(config).traces[0], expected, strict=True):
        window = np.abs(time - near - 1.5 / frequency) < 1
        # Of an S wave, take SH: SV raises waves at the surface that shift its envelope.
        found.append(arrival(trace[:1, window] if phase in ("S", "ScS") else trace[:, window], time[window], frequency))
    return found, expected


@pytest.mark.parametrize("phase", ["P", "pP", "PcP", "S", "ScS"])
def test_mantle_times_match_taup(phase):
    found, expected = sphere_times(phase, [30, 40, 50, 60, 70, 80, 90])
    assert found == pytest.approx(expected, abs=0.05)


@pytest.mark.parametrize(
    "phase, distances",
    [("sP", [50]), ("P410s", [60]), ("PKP", [160]), ("PKIKP", [130, 179]), ("SKS", [100]), ("PP", [120])],
)
def test_other_times_match_taup(phase, distances):
    found, expected = sphere_times(phase, distances)
    assert found == pytest.approx(expected, abs=0.1)


@pytest.mark.parametrize(
    "model, name, reason",
    [
        (CRUST, "Pn", "Head waves"),
        (CRUST, "S2P", "no interface 2"),
        (CRUST, "PcP", "no core"),
        (CRUST, "PmP", "mantle"),
        (CRUST | {"free_surface": False}, "pP", "free surface"),
        (EARTH, "P520s", "near 520 km"),
        (EARTH, "PIP", "cannot lead"),
    ],
)
def test_a_phase_that_the_model_cannot_have_is_refused(model, name, reason):
    place = {"latitude": 0, "longitude": 0, "depth": 10} if model is EARTH else [0, 0, 10]
    with pytest.raises(InputError, match=f"input.yaml:3: phase '{name}'.*{reason}"):
        phase_automaton(make_input(model, place, [place], 1).model, [name], "input.yaml:3")
