"""A rectangular fault: its static offset, its quadrature, and the ways in which beams share its work."""

from dataclasses import replace

import numpy as np
import pytest
from okada import surface_offset
from sensor_runs import HARD, SOFT, configured, launches, run, solve, worst

from fga_mpi.errors import InputError
from fga_mpi.io.maps import shaking
from fga_mpi.launches.assemble import assemble
from fga_mpi.launches.contract import Outputs, run_alone
from fga_mpi.launches.faults.launch import FaultLaunch, possible_ways
from fga_mpi.models.geometry import moved
from fga_mpi.models.medium import build_medium

ROCK = {"vp": 6000, "vs": 3400, "rho": 2700}
LOSSY = {"qp": 60, "qs": 40}
THRUST = {"top_centre": [0, 0, 800], "strike": 30, "dip": 50, "rake": 70, "length": 5000, "width": 3000, "slip": 1}
TIMING = {"rupture_speed": 2800, "rise_time": 1.0, "max_frequency": 0.5}


def quake(fault=(), places=((4000, 1000, 0),), layers=(ROCK,), stop=100, count=401, **more):
    fault = {key: value for key, value in (THRUST | TIMING | dict(fault)).items() if value is not None}
    return {
        "model": {"layers": list(layers)},
        "sources": [{"name": "q", "fault": fault}],
        "receivers": [{"position": place} for place in places],
        "seismograms": {"time": {"start": 0, "stop": stop, "count": count}},
    } | more


@pytest.mark.parametrize(("seed", "top"), [(0, 0), (1, 500), (2, 2000)])
def test_the_static_offset_is_okadas(seed, top):
    random = np.random.default_rng(seed)
    strike, dip, rake = random.uniform((0, 20, -180), (360, 90, 180))
    places, opening = random.uniform(-8000, 8000, (8, 2)), 0.4 * seed
    fault = {"top_centre": [0, 0, top], "strike": strike, "dip": dip, "rake": rake, "opening": opening}
    config = configured(quake(fault, [[*place, 0] for place in places.tolist()]))
    found = shaking(run(config), config.seismograms.time, 0).offset
    slip = np.cos(np.radians(rake)), np.sin(np.radians(rake)), opening
    exact = surface_offset(places, [0, 0, top], strike, dip, 5000, 3000, slip, 3400**2 / (6000**2 - 3400**2))
    assert worst(found[..., None], exact[..., None]) < 0.01


def test_a_finer_cut_changes_nothing():
    layers = SOFT, {"top": 300, **HARD}, {"top": 2000, **ROCK}
    fault = {"max_frequency": 1.0, "hypocentre": {"along_strike": -2000, "down_dip": 2500}, "slip": [[1, 2], [0, 1]]}
    document = quake(fault, [[300, 500, 0], [-6000, -3000, 0], [7000, 4000, 0]], layers, 12, 121)
    usual, fine = configured(document, "velocity"), configured(document | {"solver": {"tolerance": 1e-6}}, "velocity")
    assert len(fine.events[0].sources) > 2 * len(usual.events[0].sources)
    assert worst(run(usual), run(replace(fine, solver=usual.solver))) < 0.003


def test_the_moment_follows_the_rigidity_on_either_side_of_an_interface():
    def moment(**fault):
        upright = {"dip": 90, "strike": 0, "rake": 0} | fault
        return sum(
            point.moment[0, 1]
            for point in configured(quake(upright, layers=(HARD, {"top": 2000, **ROCK}))).events[0].sources
        )

    assert moment() == pytest.approx(5000 * (1200 * 2400 * 1850**2 + 1800 * 2700 * 3400**2))
    assert moment(slip=[[1, 3]], m0=2e17) == pytest.approx(2e17)
    assert moment(slip=None, magnitude=6) == pytest.approx(10**18.1)


def test_a_small_fault_on_a_large_sphere_is_as_in_flat_layers():
    places, centre = np.array([[4000, 1000, 0], [-3000, 2500, 0]]), (40, 10, 0)
    flat = quake({}, places.tolist(), stop=8, count=81)
    on_sphere = [
        dict(zip(("latitude", "longitude", "depth"), p, strict=True)) for p in moved(6371e3, centre, places).tolist()
    ]
    sphere = quake({"top_centre": {"latitude": 40, "longitude": 10, "depth": 800}}, on_sphere, stop=8, count=81)
    sphere["model"]["geometry"] = "sphere"
    assert worst(solve(sphere), solve(flat)) < 0.01


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ({"top_centre": None, "centre": [0, 0, 500]}, "above the free surface"),
        ({"hypocentre": {"along_strike": 3000}}, "at most 2500"),
        ({"magnitude": 6}, "each fix the fault's size"),
        ({"slip": [[1, 2], [1]]}, "rows of equal length"),
        ({"slip": 0}, "no moment"),
        ({"rupture_speed": 2.8}, "limit of 100000 points.*2.8 m/s"),
    ],
)
def test_an_impossible_rectangle_is_refused(fault, message):
    with pytest.raises(InputError, match=message):
        configured(quake(fault))


def test_a_receiver_on_the_fault_is_warned_of():
    assert "lie within 15 m of the fault" in configured(quake({"top_centre": [0, 0, 0]}, [[0, 5, 0]])).warnings[0]


def swarm(structure):
    """A dipping fault of 20 × 12 points, each with its own moment and time."""
    random, sources = np.random.default_rng(0), []
    for along, down in 3.0 * np.indices((20, 12)).reshape(2, -1).T:
        wavelet = {"kind": "step", "sigma": random.uniform(0.04, 0.05), "delay": 0.2 + np.hypot(along, down) / 1500}
        mechanism = {"strike": 0, "dip": 60, "rake": 70, "m0": random.uniform(1e9, 3e9)}
        position = [along, down / 2, 3000 + down * 0.75**0.5]
        sources.append({"event": "all", "position": position, "wavelet": wavelet, **mechanism})
    return quake({}, [[900, 300, 0], [-500, -700, 0]], stop=2.4, count=241) | {
        "sources": sources,
        "model": {"layers": [HARD], **structure},
    }


FAINT = {"free_surface": False, "anomalies": [{"center": [0, 0, 1500], "sigma": 800, "amplitude": -1e-5}]}


ROW = [{"position": [900 + k, 300, 0]} for k in range(12)]


@pytest.mark.parametrize(
    ("structure", "receivers", "way"),
    [({}, ROW[:4], "by depths"), (FAINT, ROW, "from nodes"), (FAINT, ROW[:2], "from receivers")],
)
def test_beams_share_the_work_of_the_points(structure, receivers, way):
    document = swarm(structure) | {"receivers": receivers}
    document["sources"] = document["sources"][:: 6 if way == "by depths" else 1]  # two rows
    (launch,) = launches(configured(document | {"solver": {"launch": "fan"}}, "acceleration"))
    assert launch.settings["points"] == way
    assert launch.settings["launches"] < len(document["sources"]) / 6
    exact = solve(document | {"model": document["model"] | {"anomalies": []}}, "acceleration")
    assert worst(run_alone(launch).traces[0], exact) < 0.02


def test_packets_take_a_rectangle_in_one_launch():
    fault = {"top_centre": [0, 0, 0], "length": 120, "width": 80, "rise_time": 0.04, "max_frequency": 40}
    document = quake(fault, [[2500, 300, -400]], stop=1.1, count=221)
    document["model"]["free_surface"], document["seismograms"]["band"] = False, [12, 25]
    (launch,) = launches(configured(document | {"solver": {"launch": "fbi"}}, "velocity"))
    assert worst(run_alone(launch).traces[0], solve(document, "velocity")) < 0.03


@pytest.mark.parametrize(
    ("way", "quantity"),
    [(way, "velocity") for way in ("one by one", "from nodes", "by depths", "from receivers")]
    + [("from receivers", "strain"), ("from receivers", "pressure")],
)
def test_each_way_is_exact_with_an_exact_launch(way, quantity):
    document = swarm({"attenuation": True, "layers": [SOFT | LOSSY, {"top": 300, **HARD, **LOSSY}]})
    document["sources"] = document["sources"][: 3 if way == "one by one" else 72]
    for source in document["sources"][::2]:
        source["rake"] = 20
    config = configured(document | {"seismograms": document["seismograms"] | {"band": [2, 8]}}, quantity)
    points, outputs = config.events[0].sources, Outputs(config.receivers, config.seismograms)
    medium = build_medium(config.model)

    def build(sources, own):
        return assemble("planewave", tuple((source,) for source in sources), medium, own, config.solver)

    tasks = possible_ways(points, medium, outputs, config.solver)[way]
    launch = FaultLaunch(build, {way: tasks}, outputs, config.solver)
    assert launch.settings["launches"] < 20
    assert worst(run_alone(launch).traces[0], run(config)) < 0.01
