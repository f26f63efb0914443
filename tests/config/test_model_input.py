"""The model section."""

import numpy as np
import pytest
from input_samples import ROCK, grid_datasets, load, load_sphere, refused, source, write, write_h5

from fga_mpi.models.medium import build_medium

TABLE = "0 5 3 2.5 500 200\n10 6 3.5 2.7 500 200\n10 8 4.5 3.3 900 400\n"


def test_km_changes_lengths_and_speeds_and_nothing_else():
    def written(unit):
        layer = {
            "top": 2e3 / unit,
            "vp": 3e3 / unit,
            "vs": 2e3 / unit,
            "rho": 2300,
            "gradient": {"vp": 0.5, "rho": unit},
        }
        anomaly = {"center": [1e3 / unit, None, 0], "sigma": 500 / unit, "amplitude": -0.1, "layer": 1}
        return {"layers": [layer, layer | {"top": 4e3 / unit}], "anomalies": [anomaly], "smooth": 250 / unit}

    for config in load(model=written(1)), load(length_unit="km", model=written(1000)):
        layer, (anomaly,) = config.model.layers[0], config.model.anomalies
        assert np.allclose([layer.depths, layer.vp, layer.rho], [[2e3, 4e3], [3e3, 4e3], [2300, 4300]])
        assert (anomaly.center, anomaly.sigma, anomaly.layer, config.model.smooth) == ((1e3, None, 0), 500, 0, 250)
        assert config.events[0].sources[0].force[0] == 1


def test_three_ways_to_write_a_gradient_agree():
    ways = {"gradient": {"vp": 2}}, {"vp": [3000, 3200]}, {"depths": [25, 50], "vp": [3050, 3100]}
    for way in ways:
        layer = load(model={"layers": [ROCK | way, ROCK | {"top": 100}]}).model.layers[0]
        assert np.allclose(np.polyfit(layer.depths, layer.vp, 1), [2, 3000])


@pytest.mark.parametrize(
    ("second", "message"),
    [
        ({"top": -5}, "layer 2 has its top at -5 m"),
        ({"vp": 1700, "vs": 3000}, "layer 2 has vs = 3000 m/s, above vp = 1700 m/s. Are the two swapped"),
        ({"vs": 2800}, "layer 2 .*bulk modulus"),
        ({"vp": 3.0, "vs": 1.7}, "layer 2 .*looks like km/s"),
        ({"rho": 2.3}, "layer 2 .*g/cm³"),
        ({"vp": 3e6}, "layer 2 .*too large"),
        ({"qs": 100}, "layer 2 needs both"),
        ({"qp": 0.01, "qs": 0.02}, "1/Q"),
        ({"vs": [0, 1000]}, "layer 2 is part fluid"),
        ({"gradient": {"vp": -40}}, "layer 2, at 200 m"),
        ({"depths": [100, 110], "vs": [1700, 1900]}, "layer 2, at 200 m"),
        ({"dip": 45, "dip_direction": 180}, "layer 2 crosses that of layer 1: at x = 500 m"),
    ],
)
def test_a_bad_layer_is_named(second, message):
    with refused(message):
        load(model={"layers": [ROCK, ROCK | {"top": 100} | second, ROCK | {"top": 200}]})


def test_a_plane_dips_toward_its_dip_direction():
    layers = load(model={"layers": [ROCK, ROCK | {"top": 100, "dip": 45, "dip_direction": 90}]}).model.layers
    assert layers[1].slope == pytest.approx((0, 1))


def test_the_surface_follows_topography_as_the_tracer_sees_it(tmp_path):
    x, y = np.linspace(900, -900, 13), np.linspace(-600, 600, 9)
    hill = write_h5(tmp_path / "hill.h5", x=x, y=y, elevation=80 * np.cos(x / 300 - 1)[:, None] * np.cos(y / 400))
    line = {"start": [-4000, -3000, "surface"], "stop": [4600, 3000, "surface"], "count": 41}
    config = load(model={"layers": [ROCK | {"relief": hill, "slope": [0.01, 0]}]}, receivers={"line": line})
    points = np.array([receiver.position for receiver in config.receivers])
    assert points[20] == pytest.approx([300, 0, 3 - 80], abs=1e-3)
    assert np.abs(build_medium(config.model).below(0, points)).max() < 1e-7
    with refused("layer 2 crosses that of layer 1"):
        load(model={"layers": [ROCK, ROCK | {"top": 50, "relief": hill}]})


def test_written_q_is_used_but_a_file_s_q_waits_to_be_asked_for(tmp_path):
    table = write(tmp_path / "crust.nd", TABLE)
    off, on = load(model={"file": table}), load(model={"file": table}, attenuation=True)
    assert not off.model.attenuation and off.model.layers[0].qs is None and "Attenuation is off" in off.notes[0]
    assert on.model.attenuation and on.model.layers[1].qs[0] == 400 and "Attenuation is on" in on.notes[0]
    written = {"layers": [ROCK | {"qp": 90, "qs": 40}, ROCK | {"top": 9}], "qp": 300, "qs": 100}
    assert [layer.qs[0] for layer in load(model=written).model.layers] == [40, 100]
    assert load(model=written | {"attenuation": False}).model.layers[0].qs is None
    with refused("has no Q"):
        load(model={"name": "iasp91", "attenuation": True})


def test_surface_cuts_a_table(tmp_path):
    (layer,) = load(model={"file": write(tmp_path / "crust.nd", TABLE), "surface": 12e3}).model.layers
    assert (layer.top, layer.vp[0]) == (12e3, 8e3)


def test_a_perturbation_names_its_layer(tmp_path):
    grid = grid_datasets()
    path = write_h5(tmp_path / "d.h5", x=grid["x"], y=grid["y"], z=grid["z"], dvs=grid["vp"] * 1e-5)
    (perturbation,) = load_sphere(
        {"name": "prem", "perturbation": {"file": path, "layer": "mantle"}}
    ).model.perturbations
    assert (perturbation.layer, perturbation.fields) == (2, ("vs",))
    assert perturbation.read("vs")[0, 0, 0] == pytest.approx(0.03)
    with refused("layers count from 1"):
        load(model={"layers": [ROCK], "perturbation": {"file": path, "layer": 0}})


@pytest.mark.parametrize("key", ["update", "perturbation"])
def test_a_saved_inversion_is_an_input(tmp_path, key):
    grid = grid_datasets()
    history = {name: grid[name] for name in "xyz"} | {k: [grid[k] * f for f in (1, 1.01, 1.03)] for k in ("vp", "vs")}
    path = write_h5(tmp_path / "old.h5", **{f"inversion/{name}": values for name, values in history.items()})
    for written, change in (path, 0.03), ({"file": path, "iteration": 1}, 0.01):
        assert np.allclose(load(model={"layers": [ROCK], key: written}).model.perturbations[0].read("vs"), change)
    assert np.allclose(load(model={"file": path, "rho": 2000}).model.grid.read("vp"), 1.03 * grid["vp"])
    with refused("no iteration 3"):
        load(model={"layers": [ROCK], key: {"file": path, "iteration": 3}})


def test_geographic_positions_in_a_flat_model_go_through_the_origin():
    pytest.importorskip("pyproj")
    sources = [source(position={"latitude": 45.1, "longitude": 7, "depth": 5})]
    config = load(origin={"latitude": 45, "longitude": 7}, sources=sources)
    assert config.events[0].sources[0].position == pytest.approx((11113.3, 0, 5), abs=0.1)  # 0.1° of WGS84's meridian
    with refused("need `origin"):
        load(sources=sources)
    with refused("km from the origin"):
        load(origin={"latitude": 7, "longitude": 45}, sources=sources)


def test_a_sphere_takes_no_bare_numbers_and_no_dip():
    with refused("latitude, longitude, depth"):
        load_sphere(sources=[source()])
    with refused("flat models"):
        load_sphere({"layers": [ROCK | {"slope": [0.1, 0]}]})
    with refused("length_unit"):
        load_sphere({"name": "prem", "radius": 6371})
