"""Strain, rotation, pressure and fibres, against differences of exact displacement."""

import numpy as np
import pytest
from input_samples import write_h5
from sensor_runs import (
    FAULT,
    HARD,
    SOFT,
    WATER,
    by_central_differences,
    by_differences,
    configured,
    fibre_by_ends,
    solve,
    worst,
)

from fga_mpi.config.interfaces import top_depth
from fga_mpi.launches.sensors.gauges import gauge_probes
from fga_mpi.models.material import Material

LAYERS = {"layers": [SOFT, {"top": 200, **HARD}]}
POINTS = [[500, 300, 0], [-400, 350, 120], [300, -500, 200], [100, 600, 420]]
FINE = {"tolerance": 1e-4}


def survey(model=LAYERS, points=POINTS, source=(0, 0, 300), frequency=8, stop=0.9, **solver):
    return {
        "model": model,
        "sources": [{"position": source, "wavelet": {"kind": "ricker", "frequency": frequency}, **FAULT}],
        "receivers": [{"position": point} for point in points],
        "seismograms": {"time": {"start": 0, "stop": stop, "count": 241}},
        "solver": solver,
    }


@pytest.mark.parametrize("model", [LAYERS, {"layers": [WATER, {"top": 150, **HARD}]}], ids=["land", "sea"])
def test_plane_waves_give_the_derivatives_of_their_displacement(model):
    points = POINTS if model is LAYERS else POINTS[1:]
    for quantity, exact in by_differences(survey(model, points, **FINE), 1.0).items():
        own = slice(1 if model is not LAYERS and quantity == "rotation" else 0, None)
        assert worst(solve(survey(model, points), quantity)[own], exact[own]) < 0.01, quantity


def test_water_does_not_rotate():
    sea = survey({"layers": [WATER, {"top": 150, **HARD}]}, POINTS[1:2])
    assert np.abs(solve(sea, "rotation")).max() < 1e-4 * np.abs(solve(sea, "strain")).max()


def test_on_a_sphere_the_local_axes_turn():
    model = {"geometry": "sphere", "radius": 1500, **LAYERS}
    points = [{"latitude": 60, "longitude": 40, "depth": 0}, {"latitude": 25, "longitude": -8, "depth": 350}]
    document = survey(model, points, {"latitude": 45, "longitude": 10, "depth": 300}, frequency=4, stop=1.3)
    for quantity, exact in by_differences(document | {"solver": FINE}, 2.0).items():
        assert worst(solve(document, quantity), exact) < 0.01, quantity


@pytest.mark.parametrize("launch", ["planewave", "fan"])
def test_lossy_pressure_obeys_newton(launch):
    """In a fluid ρ ü = -∇p, which holds only with the complex modulus."""
    model = {"free_surface": False, "attenuation": True, "layers": [WATER | {"qp": 20}]}
    document = survey(model, [[599, 0, 0], [601, 0, 0], [600, 0, 0]], (0, 0, 0), 30, 0.6, launch=launch)
    document["sources"][0]["moment"] = {"xx": 1e9, "yy": 1e9, "zz": 1e9}
    pressure, acceleration = solve(document, "pressure"), solve(document, "acceleration")
    assert worst((pressure[:1] - pressure[1:2]) / 2, 1000 * acceleration[2:, :1]) < 0.02


BENT = {"path": [[400, 100, 0], [400, 100, 330], [150, 420, 380], [-100, 420, 0]], "spacing": 25, "gauge_length": 40}


def test_a_bent_fibre_is_stretched_by_the_motion_of_its_ends_and_corners():
    document = survey() | {"receivers": [{"name": "F", "fibre": BENT}]}
    assert worst(solve(document, "das"), fibre_by_ends(document | {"solver": FINE})) < 0.01
    assert worst(solve(document, "das_rate"), fibre_by_ends(document | {"solver": FINE}, "velocity")) < 0.01


def test_events_keep_their_own_fibre_records():
    first = survey() | {"receivers": [{"fibre": BENT | {"spacing": 200, "gauge_length": 5}}]}
    second = first | {"sources": [first["sources"][0] | {"position": [-50, 0, 100]}]}
    both = solve(first | {"sources": first["sources"] + second["sources"]}, "das")
    assert worst(both, np.concatenate([solve(first, "das"), solve(second, "das")])) < 0.01


@pytest.mark.parametrize("launch", ["fan", "fbi"])
def test_beams_and_packets_give_the_exact_gradients_of_a_whole_space(launch):
    space = survey({"free_surface": False, "layers": [SOFT]}, POINTS[:2], frequency=30, stop=0.75)
    space["sources"][0]["wavelet"] = {"kind": "gabor", "frequency": 40, "sigma": 0.03, "delay": 0.1}
    for quantity in ("strain", "pressure") if launch == "fan" else ("strain",):
        assert worst(solve(space | {"solver": {"launch": launch}}, quantity), solve(space, quantity)) < 0.05


def test_the_fan_on_a_free_surface_and_just_under_it():
    points = [[300, 200, 0], [-200, 300, 0.5], [100, -300, 60]]
    half = survey({"layers": [SOFT]}, points, (0, 0, 1200), 30, 1.35)
    for quantity in ("strain", "rotation"):
        assert worst(solve(half | {"solver": {"launch": "fan"}}, quantity), solve(half, quantity)) < 0.05


def test_the_fan_in_a_lens_gives_the_derivatives_of_its_displacement():
    model = {"layers": [SOFT], "anomalies": [{"center": [100, -50, 600], "sigma": 350, "amplitude": -0.07}]}
    points = [[300, 200, 0], [-400, 300, 0], [-200, 300, 2], [100, -300, 400]]
    lens = survey(model, points, (0, 0, 1200), 15, 1.7, launch="fan")
    for quantity, differences in by_central_differences(lens, 0.5).items():
        assert worst(solve(lens, quantity), differences) < 0.05, quantity


def test_the_fan_in_a_slow_layer_gives_the_exact_gradients_on_the_surface():
    """Without its control. The reflected P that grazes the surface bends, and must not arrive a second time."""
    model = {"layers": [SOFT], "anomalies": [{"center": [None, None, 600], "sigma": 350, "amplitude": -0.07}]}
    layer = survey(model, [[300, 200, 0], [-100, 300, 0]], (0, 0, 1200), 25, 1.5)
    layer["seismograms"]["time"]["count"] = 361
    for quantity in ("strain", "rotation", "pressure"):
        beams = layer | {"solver": {"launch": "fan", "max_reflections": 3}}
        assert worst(solve(beams, quantity), solve(layer, quantity)) < 0.05, quantity


def test_the_fan_on_a_sphere_gives_gradients_along_the_local_axes():
    model = {"geometry": "sphere", "radius": 3000, "layers": [SOFT]}
    points = [{"latitude": 55, "longitude": 25, "depth": 0}, {"latitude": 35, "longitude": 0, "depth": 350}]
    sphere = survey(model, points, {"latitude": 45, "longitude": 10, "depth": 1500}, frequency=15, stop=1.6)
    for quantity in ("strain", "rotation"):
        beams = sphere | {"solver": {"launch": "fan", "max_reflections": 3}}
        assert worst(solve(beams, quantity), solve(sphere, quantity)) < 0.05, quantity


def test_an_initial_field_shows_in_the_pressure_and_on_a_fibre(tmp_path):
    axis = 25.0 * np.arange(-16, 17)
    x, y, z = np.ix_(axis, axis, axis)
    wave = np.multiply.outer([1, 0.5, 0.8], np.exp(-(x**2 + y**2 + z**2) / 1e4 + 0.06j * (0.96 * x + 0.28 * z)))
    arrays = {"displacement": wave.real, "velocity": 150 * wave.imag}
    document = survey({"free_surface": False, "layers": [{"vp": 3000, "vs": 1700, "rho": 2300}]}, [[700, 30, 220]])
    document["sources"] = [{"initial_field": str(write_h5(tmp_path / "pulse.h5", x=axis, y=axis, z=axis, **arrays))}]
    assert worst(solve(document, "pressure"), by_central_differences(document, 1.0)["pressure"]) < 0.02
    path = [[660, 30, 220], [700, 30, 220], [720, 50, 250]]
    document["receivers"] = [{"fibre": {"path": path, "spacing": 25, "gauge_length": 20}}]
    assert worst(solve(document, "das"), fibre_by_ends(document)) < 0.02


def test_a_shell_compresses_a_ball_and_does_not_turn_it():
    model = {"geometry": "sphere", "radius": 30e3, "free_surface": False, "layers": [HARD]}
    document = survey(model, [{"latitude": 40, "longitude": -70, "depth": 8500}], stop=0.8)
    document["sources"] = [{"shell": {"depth": 10e3, "sigma": 70, "wavelength": 150}}]
    differences = by_differences(document, 1.0)
    assert worst(solve(document, "pressure"), differences["pressure"]) < 0.02
    assert np.abs(solve(document, "rotation")).max() < 0.01 * np.abs(differences["strain"]).max()


def test_a_hydrophone_exactly_on_the_sea_floor_is_warned_of():
    sea = survey({"layers": [WATER, {"top": 200, **HARD}]})
    assert "such as R03, lie exactly on the floor" in configured(sea, "pressure").warnings[0]


def test_a_fibre_on_a_sphere_follows_its_surface():
    path = [{"latitude": 0, "longitude": longitude, "depth": "surface"} for longitude in (0, 0.02)]
    fibre = {"receivers": [{"fibre": {"path": path, "spacing": 700, "gauge_length": 10}}]}
    flat = {"receivers": [{"fibre": {"path": [[0, 0, 0], [0, 2223.9, 0]], "spacing": 700, "gauge_length": 10}}]}
    source, common = {"latitude": 0.009, "longitude": 0, "depth": 300}, {"frequency": 2, "stop": 3}
    found = solve(survey({"geometry": "sphere", **LAYERS}, source=source, **common) | fibre, "das")
    assert worst(found, solve(survey(source=(1000.75, 0, 300), **common) | flat, "das")) < 0.01


def test_a_sloping_free_surface_bears_no_traction():
    """The half-space, its source and its receiver are those of a level one, turned about the east axis."""
    cos, sin = np.cos(0.2), np.sin(0.2)
    turn = np.array([[cos, 0, -sin], [0, 1, 0], [sin, 0, cos]])
    level = survey({"layers": [SOFT]}, [[300, 200, 0]], (0, 0, 1200), 30, 0.8)
    point, source = (turn @ [300, 200, 0]).tolist(), (turn @ [0, 0, 1200]).tolist()
    sloping = survey({"layers": [SOFT | {"slope": [sin / cos, 0]}]}, [point], source, 30, 0.8, phases=["P"])
    for document in (level, sloping):
        document["sources"][0]["moment"] = {"xx": 1e9, "yy": 1e9, "zz": 1e9}
    assert worst(solve(sloping, "rotation"), turn @ solve(level, "rotation")) < 0.05
    assert worst(solve(sloping, "pressure"), solve(level, "pressure")) < 0.05


def test_a_draped_fibre_keeps_to_the_ground_and_a_buried_one_to_its_depth(tmp_path):
    x = np.linspace(-1500, 1500, 31)
    hill = write_h5(tmp_path / "hill.h5", x=x, y=x, depth=-40 * np.exp(-(x[:, None] ** 2 + x**2) / 6e5))
    paths = [[200, 0, "surface"], [300, 50, "surface"]], [[0, 0, -39.7], [20, 0, -39.7]]
    fibres = [
        {"name": name, "fibre": {"path": path, "spacing": 20, "gauge_length": 20}}
        for name, path in zip("AB", paths, strict=True)
    ]
    config = configured(survey({"layers": [HARD | {"relief": str(hill)}]}) | {"receivers": fibres})
    probes = gauge_probes(config.receivers, Material(config.model), np.zeros((0, 3)), 300.0, 0.01).points
    for points in (config.receivers, probes):
        north, east, down = np.transpose([point.position for point in points])
        burial, draped = down - top_depth(config.model.layers[0], north, east), north > 100
        assert burial[draped] == pytest.approx(0, abs=1e-7)
        assert burial[~draped] == pytest.approx(0.3, abs=0.03)
