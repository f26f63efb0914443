"""The fbi launch against exact solutions in a uniform medium."""

import numpy as np
import pytest
from fbi_helpers import (
    BURST,
    FORCE,
    MOMENT,
    ROCK,
    errors,
    estimates,
    layer,
    medium_of,
    outputs,
    plane_waves,
    pulse,
    run,
    snapshot,
    within,
    worst,
)

from fga_mpi.launches.fbi import initial_wavefield
from fga_mpi.models.geometry import grid_positions, local_frames, to_cartesian
from fga_mpi.problem.schema import PointSource, Shell
from fga_mpi.problem.wavelets import Filter, Gabor, Step
from fga_mpi.propagate.attenuation import loss
from fga_mpi.sources.stokes import stokes_displacement

POINTS = np.array([[700.0, 100, -200], [-300, 500, 600]])
TIME = np.linspace(0, 0.9, 226)
EXPLOSION = 1e12 * np.eye(3)


def stokes_snapshot(source, grid):
    field = stokes_displacement(source, *ROCK, grid_positions(grid.x, grid.y, grid.z), grid.times)
    return field.transpose(4, 3, 0, 1, 2)


@pytest.mark.parametrize("mechanism", [{"force": FORCE}, {"moment": MOMENT}], ids=["force", "moment"])
def test_point_source_gives_the_stokes_solution_and_knows_its_error(mechanism):
    source = PointSource("s", (10.0, -20.0, 5.0), BURST, **mechanism)
    grid = snapshot([0.3, 0.4], np.linspace(0, 900, 61), 30, np.linspace(-200, 700, 46))
    sums = run(source, medium_of(), outputs(POINTS, TIME, [grid]))
    field = sums.fields[0].sum(0)
    for value, checks, exact in (
        (sums.traces[0], sums.trace_checks, stokes_displacement(source, *ROCK, POINTS, TIME)),
        (field, sums.field_checks[0], stokes_snapshot(source, grid)),
    ):
        assert worst(value, exact) < 0.02
        assert within(estimates(sums, value, checks) / errors(value, exact), 3)


def test_a_tighter_tolerance_gives_a_smaller_error():
    source = PointSource("s", (0, 0, 0), BURST, moment=EXPLOSION)
    exact = stokes_displacement(source, *ROCK, [[1200.0, 300, 500]], TIME)
    tolerances = (0.1, 0.02, 0.004)
    wanted = outputs([[1200, 300, 500]], TIME)
    found = np.array([worst(run(source, medium_of(), wanted, each).traces[0], exact) for each in tolerances])
    assert (found < tolerances).all() and (found[1:] < found[:-1] / 2).all()


def test_a_coarse_lattice_shows_in_the_estimate():
    source = PointSource("s", (0, 0, 0), BURST, moment=EXPLOSION)
    sums = run(source, medium_of(), outputs(POINTS, TIME), position_step=1.9, wavenumber_step=1.5)
    true = errors(sums.traces[0], stokes_displacement(source, *ROCK, POINTS, TIME))
    assert true.min() > 0.05 and within(estimates(sums, sums.traces[0], sums.trace_checks) / true, 3)


def test_gridded_field_follows_its_fourier_transform_part_by_part():
    # Two pulses this far apart take more than one block of positions.
    axes = [25.0 * np.arange(-half, half) for half in (64, 32, 32)]
    source = pulse(axes, [(-900, 0, -100), (500, 50, 0)])
    cuts = [np.s_[::2, 32:33, ::2], np.s_[20:60:4, 28:38:2, 20:44:3], np.s_[:, 33:34, 30:31]]
    grids = [snapshot([0, 0.12], *(axis[part] for axis, part in zip(axes, cut, strict=True))) for cut in cuts]
    sums = run(source, medium_of(), outputs(snapshots=grids))

    k = np.array(np.meshgrid(*(2 * np.pi * np.fft.fftfreq(len(axis), 25.0) for axis in axes), indexing="ij"))
    length = np.linalg.norm(k, axis=0) + 1e-12
    u, v = (np.fft.fftn(source.read(name), axes=(1, 2, 3)) for name in ("displacement", "velocity"))
    for wave, speed in enumerate(ROCK[:2]):
        for index, time in enumerate(grids[0].times):
            whole = u * np.cos(speed * length * time) + v * np.sin(speed * length * time) / (speed * length)
            p = k * (k * whole).sum(0) / length**2
            exact = np.fft.ifftn(whole - p if wave else p, axes=(1, 2, 3)).real
            for field, cut in zip(sums.fields, cuts, strict=True):
                assert worst(field[wave, [index]], exact[(None, ..., *cut)]) < 0.02


def test_attenuation_and_filter_act_on_the_spectrum_at_any_sampling():
    source = PointSource("s", (0, 0, 0), Step(0.012, 0.05), moment=EXPLOSION)
    medium = medium_of(
        layer(0.0, *ROCK, qp=np.array([80.0]), qs=np.array([40.0])), attenuation=True, reference_frequency=20.0
    )
    band, point, coarse = Filter(1, (18.0, 30.0)), np.array([1200.0, 300, 500]), np.arange(0.2, 0.8, 0.03)
    sums = run(source, medium, outputs([point], coarse, filter=band))

    fine = np.arange(4000) * 1e-3
    velocity = np.gradient(stokes_displacement(source, *ROCK, point, np.arange(40000) * 1e-4), 1e-4, axis=-1)[:, ::10]
    omega = 2 * np.pi * np.fft.rfftfreq(len(fine), 1e-3) + 1e-9
    factor = Filter(0, band.band).response(omega) * loss(omega, np.linalg.norm(point) / ROCK[0] / 80, 20.0)
    factor /= (1 + (np.log(omega / (2 * np.pi * 20.0)) / np.pi - 0.5j) / 80) ** 3  # an explosion radiates as 1/c³
    exact = np.fft.irfft(np.fft.rfft(velocity) * factor.conj())[:, np.rint(coarse / 1e-3).astype(int)]
    assert worst(sums.traces[0], exact[None]) < 0.02


@pytest.mark.parametrize("reference", [20.0, 1.0])
def test_at_a_low_q_a_point_source_agrees_with_plane_waves(reference):
    source = PointSource("s", (0, 0, 0), Gabor(20.0, 0.06, 0.15), moment=MOMENT)
    rock = layer(0.0, *ROCK, qp=np.array([60.0]), qs=np.array([30.0]))
    medium = medium_of(rock, attenuation=True, reference_frequency=reference)
    wanted = outputs(POINTS, TIME, [snapshot([0.4, 0.55], np.linspace(500, 900, 17), 30, np.linspace(-200, 100, 4))])
    sums, exact = run(source, medium, wanted), plane_waves([source], medium, wanted)
    assert worst(sums.traces[0], exact.traces[0]) < 0.02
    assert worst(sums.fields[0].sum(0), exact.fields[0].sum(0)) < 0.02


def test_on_a_sphere_the_components_are_north_east_and_down():
    radius, where = 20e3, (35.0, 140.0, 8e3)
    source = PointSource("s", where, BURST, moment=EXPLOSION + 0.3 * MOMENT)
    grid = snapshot(0.4, np.linspace(35, 39, 25), np.linspace(139, 141, 3), np.linspace(7.3e3, 8.3e3, 26))
    station, time = (32.0, 142.0, 7.6e3), np.linspace(0.15, 0.8, 131)
    sums = run(source, medium_of(radius=radius), outputs([station], time, [grid]), 0.03)

    def exact(positions, times):
        offsets = (to_cartesian(radius, positions) - to_cartesian(radius, where)) @ local_frames(radius, where).T
        local = stokes_displacement(PointSource("s", (0, 0, 0), BURST, moment=source.moment), *ROCK, offsets, times)
        return local_frames(radius, positions) @ local_frames(radius, where).T @ local

    assert worst(sums.traces[0], exact([station], time)) < 0.03
    field = exact(grid_positions(grid.x, grid.y, grid.z), grid.times).transpose(4, 3, 0, 1, 2)
    assert worst(sums.fields[0].sum(0), field) < 0.03


@pytest.mark.parametrize("field", ["motion", "strain"])
def test_shell_in_a_uniform_ball_follows_dalembert(field):
    radius, shell, time = 30e3, Shell("s", 10e3, 70.0, 150.0), np.linspace(0, 0.8, 201)
    depths = np.array([8.5e3, 11e3])
    sums = run(shell, medium_of(radius=radius), outputs([(40, -70, depth) for depth in depths], time, field=field))

    def potential(r):
        ends = r + np.multiply.outer([-1, 1], ROCK[0] * time)[:, None]
        s = ends - (radius - shell.depth)
        return np.sum(ends * np.exp(-0.5 * (s / shell.sigma) ** 2) * np.cos(2 * np.pi * s / shell.wavelength), 0) / (
            2 * r
        )

    r = radius - depths[:, None]
    down = (potential(r - 0.01) - potential(r + 0.01)) / 0.02
    radial, hoop = potential(r - 1) - 2 * potential(r) + potential(r + 1), -down / r
    exact = [0 * down, 0 * down, down] if field == "motion" else [hoop, hoop, radial, *[0 * down] * 3]
    assert worst(sums.traces[0], np.stack(exact, 1)) < 0.02


def test_the_initial_wavefield_is_the_true_field_once_the_source_has_stopped():
    source = PointSource("s", (10.0, -20.0, 5.0), Gabor(20.0, 0.04, -0.15), force=FORCE)
    grid = snapshot(0, np.linspace(-700, 700, 41), 25, np.linspace(-700, 700, 40))
    field = initial_wavefield(source, medium_of(), grid.x, grid.y, grid.z)
    assert worst(field.sum(0)[None], stokes_snapshot(source, grid)) < 0.01
