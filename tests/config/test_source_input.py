"""Sources, wavelets and events."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from input_samples import load, load_sphere, refused, source, write, write_h5


def only(**keys):
    return load(sources=[source(**keys)]).events[0].sources[0]


@pytest.mark.parametrize(
    ("angles", "tensor"),
    [
        ((0, 90, 0), [[0, 1, 0], [1, 0, 0], [0, 0, 0]]),  # left-lateral on a north-striking plane
        ((0, 45, 90), [[0, 0, 0], [0, -1, 0], [0, 0, 1]]),  # a thrust shortens east-west
        ((0, 90, 90), [[0, 0, 0], [0, 0, -1], [0, -1, 0]]),  # the east side goes up
    ],
)
def test_fault_angles_follow_aki_and_richards(angles, tensor):
    assert np.allclose(only(**dict(zip(("strike", "dip", "rake"), angles, strict=True)), m0=1).moment, tensor)


@given(st.floats(0, 360), st.floats(0, 90), st.floats(-180, 180))
def test_a_fault_is_a_double_couple_of_its_magnitude(strike, dip, rake):
    moment = only(strike=strike, dip=dip, rake=rake, magnitude=6).moment
    assert np.allclose(np.linalg.eigvalsh(moment / 10**18.1), [-1, 0, 1])


def test_tensor_components_in_either_frame():
    ours = only(moment={"xx": 2, "yy": 3, "zz": 1, "xy": -6, "xz": 4, "yz": -5}).moment
    assert np.array_equal(only(moment={"rr": 1, "tt": 2, "pp": 3, "rt": 4, "rp": 5, "tp": 6}).moment, ours)


@pytest.mark.parametrize(
    ("wavelet", "time", "value"),
    [
        ({"kind": "ricker", "frequency": 3}, 0.5, 1),
        ({"kind": "gabor", "frequency": 1, "sigma": 0.5, "delay": 2}, 2.5, -1 / np.e),
        ({"kind": "gaussian", "sigma": 2}, 2, 1 / np.e),
        ({"kind": "step", "sigma": 1, "delay": 4}, 4, 0.5),
        ({"kind": "sampled", "values": [0, 1, 3, 1, 0], "step": 0.1, "start": 1, "delay": 1}, 2.2, 3),
    ],
)
def test_wavelets_and_their_shift(wavelet, time, value):
    assert only(wavelet=wavelet, time_shift=10).wavelet(np.array(time + 10)) == pytest.approx(value)


def test_a_wavelet_from_a_file(tmp_path):
    path = write(tmp_path / "w.csv", "time;value\n1;0\n1,5;2,5\n2;1\n2,5;0\n")
    wavelet = only(wavelet={"kind": "sampled", "file": path}).wavelet
    assert (wavelet.start, wavelet.step, wavelet.values.tolist()) == (1, 0.5, [0, 2.5, 1, 0])
    for text, message in ("0 0\n1 1\n2 1\n5 0\n", "w.csv:4.*evenly"), ("nan 0\n1 1\n2 1\n3 0\n4 0\n", "w.csv:1"):
        with refused(message):
            only(wavelet={"kind": "sampled", "file": write(path, text)})


def test_an_event_starts_at_its_earliest_origin_time():
    late = source(event="E", origin_time="2020-01-01T01:00:02.5+01:00")
    first, second = load(sources=[late, source(name="X"), source(event="E", origin_time="2020-01-01")]).events
    assert (first.name, first.origin_time, second.origin_time) == ("E", "2020-01-01T00:00:00.000000Z", None)
    assert first.sources[0].wavelet.delay - first.sources[1].wavelet.delay == pytest.approx(2.5)


@pytest.mark.parametrize(
    ("sources", "message"),
    [
        ([source(name="A"), source(name="A")], "duplicate source name 'A'"),
        ([source(name="A"), source(name="B", event="A")], "duplicate event name 'A'"),
        ([source(moment={"xx": 1}, force=[1, 0, 0])], "only one of"),
        ([source(force=[0, 0, 0])], "0 in every component"),
        ([source(strike=0, dip=100, rake=0, m0=1)], "dip .* at most 90"),
        ([source(wavelet={"kind": "ricker", "frequency": 0})], "above 0"),
        ([source(wavelet={"kind": "riker"})], "Did you mean 'ricker'"),
        ([source(origin_time="01/02/2020")], "UTC time"),
        ([{"shell": {"depth": 1, "sigma": 1, "wavelength": 1}}], "geometry: sphere"),
        ([{"initial_field": "absent.h5"}], "does not exist"),
        ([], "empty"),
    ],
)
def test_bad_sources(sources, message):
    with refused(message):
        load(sources=sources)


def test_a_shell_is_in_the_unit_of_length():
    config = load_sphere(length_unit="km", sources={"shell": {"depth": 600, "sigma": 3, "wavelength": 7}})
    shell = config.events[0].sources[0]
    assert (shell.depth, shell.sigma, shell.wavelength) == (600e3, 3e3, 7e3)


def test_an_initial_field_turns_with_its_descending_axis(tmp_path):
    values = np.random.default_rng(0).normal(size=(3, 2, 3, 4))
    datasets = {"x": [0, 1], "y": [2, 1, 0], "z": [0, 1, 2, 3], "displacement": values, "velocity": values[:, :1]}
    with refused("velocity has shape"):
        load(sources={"initial_field": write_h5(tmp_path / "u.h5", **datasets)})
    config = load(sources={"initial_field": write_h5(tmp_path / "u.h5", **datasets | {"velocity": values})})
    assert np.array_equal(config.events[0].sources[0].read("velocity"), values[:, :, ::-1])


@pytest.mark.parametrize("parts", [1, 3, 7])
def test_the_parts_of_a_selection_hold_each_event_once_in_order(parts):
    sources = [source() for _ in range(7)]
    chosen = [load(f"select.part={i + 1}", f"select.of={parts}", sources=sources).events for i in range(parts)]
    assert [event.name for events in chosen for event in events] == [f"S{i + 1:02d}" for i in range(7)]
    assert max(map(len, chosen)) - min(map(len, chosen)) <= 1
    with refused("at least 1"):
        load(select={"part": 0, "of": parts}, sources=sources)
