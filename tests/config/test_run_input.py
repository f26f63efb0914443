"""Receivers, outputs, the solver, imaging, and the examples."""

import contextlib
import copy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st
from input_samples import ROCK, load, load_sphere, refused, source, write

from fga_mpi.config.load import load_config
from fga_mpi.errors import InputError
from fga_mpi.models.geometry import to_cartesian

INPUTS = Path(__file__).parents[2] / "inputs"
AXES = {"x": {"start": 0, "stop": 10, "step": 2.5}, "y": 0, "z": {"start": 9, "stop": 1, "count": 3}}
KERNEL = {"component": "north", "phase": "P", **AXES}
INVERSION = {"data": "absent/*.sac", "grid": AXES, "stages": [{"misfit": "traveltime", "band": [1, 2], "smoothing": 3}]}
FULL = load(
    model={
        "layers": [ROCK | {"gradient": {"vp": 1}}, ROCK | {"top": 200, "slope": [0.1, 0], "qp": 90, "qs": 40}],
        "anomalies": [{"center": [0, None, 0], "sigma": 5, "amplitude": 0.1, "layer": 1}],
    },
    sources=[source(origin_time="2020-01-01", event="E"), source(strike=0, dip=9, rake=0, magnitude=1, event="E")],
    receivers=[{"line": {"start": [0, 0, 0], "stop": [9, 0, 0], "count": 2}}, {"name": "G", "grid": AXES}],
    snapshots=[{"times": [1, 2], **AXES}],
    kernels=[KERNEL | {"receiver": "R01", "window": [0, 1]}],
    inversion=INVERSION,
    select={"events": ["E"]},
).resolved


def test_a_line_on_a_sphere_follows_the_great_circle():
    ends = {"latitude": 40, "longitude": 170, "depth": 0}, {"latitude": 50, "longitude": -120, "depth": 0}
    receivers = load_sphere(receivers={"name": "L", "line": {"start": ends[0], "stop": ends[1], "count": 9}}).receivers
    points = to_cartesian(1.0, [receiver.position for receiver in receivers])
    assert np.allclose(points @ np.cross(points[0], points[-1]), 0)
    assert np.ptp(np.linalg.norm(np.diff(points, axis=0), axis=1)) < 1e-12
    assert (receivers[-1].name, receivers[-1].geographic) == ("L09", (50, -120))


def test_a_grid_of_receivers_stands_on_the_surface_by_default():
    config = load(model={"layers": [ROCK | {"top": -7}]}, receivers={"grid": {"x": AXES["x"], "y": 1}})
    assert [receiver.position for receiver in config.receivers] == [(x, 1, -7) for x in (0, 2.5, 5, 7.5, 10)]


def test_outputs_and_solver_are_read_in_si():
    config = load(
        "seismograms.quantity=velocity",
        "seismograms.band=[1, 20]",
        "seismograms.components=zrt",
        "model.layers=[{vp: 3, vs: 2, rho: 2000}]",
        length_unit="km",
        snapshots={"times": {"start": 1, "stop": 2, "count": 3}, **AXES},
        solver={"width": 2, "beam_width": 2, "phases": "P, pP", "error_estimate": "no"},
        kernels=KERNEL,
        inversion=INVERSION,
    )
    seismograms, solver, (kernel,) = config.seismograms, config.solver, config.kernels
    assert (seismograms.filter.derivative, seismograms.filter.band, seismograms.components) == (1, (1, 20), "ZRT")
    assert (config.snapshots[0].times.tolist(), config.snapshots[0].z.tolist()) == ([1, 1.5, 2], [1e3, 5e3, 9e3])
    assert (solver.width, solver.beam_width, solver.phases, solver.error_estimate) == (2e3, 2, ("P", "pP"), False)
    assert (kernel.event, kernel.receiver, kernel.component, kernel.phases) == ("S01", "R01", "x", ("P",))
    assert config.inversion.stages[0].smoothing == 3e3 and "no data" in config.notes[0]


def test_every_file_behind_a_pattern_of_data_is_listed(tmp_path):
    files = tuple(write(tmp_path / name, "") for name in ("a.sac", "b.sac"))
    for data in tmp_path, tmp_path / "*.sac":
        assert load(inversion=INVERSION | {"data": data}).files == files


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({"seismograms": None}, "asks for nothing"),
        ({"receivers": []}, "needs `receivers`"),
        ({"receivers": [{"name": "A", "position": [0, 0, 0]}] * 2}, "duplicate receiver name 'A'"),
        ({"receivers": {"grid": dict.fromkeys("xyz", {"start": 0, "stop": 1, "count": 999})}}, "limit"),
        ({"seismograms": {"time": {"start": 1, "stop": 0, "count": 9}}}, "stop after start"),
        ({"seismograms": {"time": {"start": 0, "stop": 1, "step": 0.3}}}, "whole number"),
        ({"seismograms": {"time": {"start": 0, "stop": 1, "count": 11}, "band": [1, 6]}}, "above the 5 Hz"),
        ({"snapshots": {"name": "a/b", "times": 1, **AXES}}, "cannot be a name"),
        ({"snapshots": {"times": [2, 1], **AXES}}, "ascending"),
        ({"solver": {"store_phases": True}}, "needs `phases`"),
        ({"kernels": KERNEL | {"receiver": "R1"}}, "Did you mean 'R01'"),
        ({"kernels": KERNEL | {"misfit": "waveform"}}, "needs `data`"),
        ({"inversion": INVERSION | {"max_step": 3}}, "0.03 is 3%"),
        ({"inversion": INVERSION, "select": {"part": 1, "of": 1}}, "cannot split an inversion"),
    ],
)
def test_bad_sections(sections, message):
    with refused(message):
        load(**sections)


def slots(tree):
    for key in tree if isinstance(tree, dict) else range(len(tree)):
        yield tree, key
        if isinstance(tree[key], dict | list):
            yield from slots(tree[key])


@settings(max_examples=400)
@given(
    st.integers(0, len(list(slots(FULL))) - 1),
    st.sampled_from([None, True, 0, -1, 1e39, 1e-39, np.nan, "", "x", "surface", [], [[]], [None], {}, {"file": "."}]),
)
def test_any_value_in_any_place_loads_or_is_refused(slot, value):
    tree = copy.deepcopy(FULL)
    parent, key = list(slots(tree))[slot]
    parent[key] = value
    with contextlib.suppress(InputError):
        resolved = load_config(tree).resolved
        assert load_config(resolved).resolved == resolved


@pytest.mark.parametrize("path", sorted(INPUTS.glob("*.yaml")), ids=lambda path: path.stem)
def test_an_example_s_resolved_input_is_the_same_input_anywhere(path, tmp_path):
    config = load_config(path)
    again = load_config(write(tmp_path / "again.yaml", yaml.safe_dump(config.resolved)))
    assert (again.resolved, again.files, again.output) == (config.resolved, config.files, config.output)
    assert [receiver.position for receiver in again.receivers] == [receiver.position for receiver in config.receivers]
    assert "tolerance" in config.resolved["solver"]


def test_loading_imports_no_slow_library():
    code = "import sys; from fga_mpi.config.load import load_config; load_config(sys.argv[1]); print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code, INPUTS / "earthquake.yaml"], text=True).split()
    assert not {"obspy", "pyproj", "netCDF4", "scipy", "numba", "matplotlib"} & set(modules)
