"""The points of an event share their packets."""

import numpy as np
import pytest
from fbi_helpers import FORCE, MOMENT, ROCK, layer, medium_of, outputs, run, snapshot, worst

from fga_mpi.errors import InputError
from fga_mpi.launches.fbi.launch import FbiLaunch
from fga_mpi.models.geometry import grid_positions
from fga_mpi.problem.schema import PointSource, Solver
from fga_mpi.problem.wavelets import Gabor
from fga_mpi.sources.stokes import stokes_displacement

POINTS, TIME = np.array([[1100.0, 100, -200], [-300, 800, 800]]), np.linspace(0, 1.6, 321)


def rupture(count=12):
    return [
        PointSource(f"p{k}", (x, 0.3 * x, z), Gabor(20.0, 0.06, 0.15 + x / 1500), moment=MOMENT * (1 + x / 100))
        for k, (x, z) in enumerate((x, z) for x in np.linspace(0, 120, count // 2) for z in (0, 35))
    ]


def test_a_rupture_and_a_late_force_give_the_sum_of_their_stokes_solutions():
    points = [*rupture(), PointSource("late", (0, -50.0, 0), Gabor(15.0, 0.06, 0.75), force=FORCE * 300)]
    grid = snapshot([0.7, 1.3], np.linspace(850, 1150, 16), 30, np.linspace(-100, 100, 3))
    wanted, places = outputs(POINTS, TIME, [grid]), grid_positions(grid.x, grid.y, grid.z)
    sums = run(points, medium_of(), wanted, 0.03)
    field = sum(stokes_displacement(point, *ROCK, places, grid.times) for point in points).transpose(4, 3, 0, 1, 2)
    assert worst(sums.traces[0], sum(stokes_displacement(point, *ROCK, POINTS, TIME) for point in points)) < 0.03
    assert worst(sums.fields[0].sum(0), field) < 0.03


def test_a_dozen_near_points_take_few_more_packets_than_one():
    wanted = outputs(POINTS[:1], TIME)
    one, twelve = (run(points, medium_of(), wanted, 0.05).counts["packets"] for points in (rupture()[:1], rupture()))
    assert twelve < 3 * one


def test_points_are_parted_by_an_interface_and_each_keeps_its_refusals():
    medium, wanted = medium_of(layer(0.0, *ROCK), layer(700.0, 3500, 2000, 2500)), outputs(POINTS[:1], TIME)
    below = PointSource("below", (0, 0, 1500.0), Gabor(20.0, 0.06, 0.15), force=FORCE)
    assert FbiLaunch([*rupture(), below], medium, wanted, Solver()).settings["wavefields"] == 2
    with pytest.raises(InputError, match="source near, which acts until"):
        near = PointSource("near", (1000.0, 100, -200), below.wavelet, force=FORCE)
        FbiLaunch([*rupture(), near], medium, wanted, Solver())
