"""Small models, sources and measures for the tests of the fbi launch."""

import numpy as np

from fga_mpi.launches.choose import build
from fga_mpi.launches.contract import Outputs, run_alone
from fga_mpi.launches.fbi.launch import FbiLaunch
from fga_mpi.models.medium import build_medium
from fga_mpi.problem.schema import InitialField, Layer, Model, Receiver, Seismograms, Snapshot, Solver
from fga_mpi.problem.wavelets import Gabor

ROCK = (3000.0, 1700.0, 2300.0)
FORCE = np.array([1.0, 0.5, -0.8]) * 1e9
MOMENT = np.array([[1.0, 0.3, -0.7], [0.3, -0.2, 0.5], [-0.7, 0.5, 0.9]]) * 1e12
BURST = Gabor(20.0, 0.06, 0.1)


def layer(top, vp, vs, rho, depths=0.0, **more):
    depths, *columns = np.broadcast_arrays(*(np.atleast_1d(np.array(v, float)) for v in (depths, vp, vs, rho)))
    return Layer(top, depths.copy(), *(column.copy() for column in columns), **more)


def medium_of(*layers, free_surface=False, **more):
    return build_medium(Model(layers or (layer(0.0, *ROCK),), free_surface, **more))


def snapshot(times, x, y, z):
    return Snapshot("s", *(np.atleast_1d(np.array(axis, float)) for axis in (times, x, y, z)))


def outputs(points=(), time=None, snapshots=(), **record):
    receivers = tuple(Receiver(f"R{number}", tuple(map(float, point))) for number, point in enumerate(points))
    return Outputs(receivers, None if time is None else Seismograms(time, **record), tuple(snapshots))


def run(source, medium, wanted, tolerance=0.02, **solver):
    return run_alone(FbiLaunch(source, medium, wanted, Solver(tolerance=tolerance, **solver)))


def norms(values):
    """Of each receiver's trace, or of each time of a snapshot."""
    return np.linalg.norm(np.reshape(values, (len(values), -1)).astype(float), axis=1)


def errors(values, exact):
    return norms(values - exact) / norms(exact)


def worst(values, exact):
    return errors(values, exact).max()


def estimates(sums, values, checks):
    truncated = sums.counts["truncated"] / sums.counts["energy"]
    return np.sqrt((norms(checks.swapaxes(0, 1)) / norms(values)) ** 2 + truncated)


def within(ratios, factor):
    return (np.abs(np.log(ratios)) < np.log(factor)).all()


def plane_waves(sources, medium, wanted):
    return run_alone(build("planewave", (tuple(sources),), medium, wanted, Solver(tolerance=0.002)))


def pulse(axes, centres=((0, 0, 0),), sigma=70.0, wavenumber=0.06):
    """Gaussian pulses of mixed P and S that move mostly along x."""
    fields = {"displacement": 0.0, "velocity": 0.0}
    for centre in centres:
        x, y, z = (axis - at for axis, at in zip(np.ix_(*axes), centre, strict=True))
        wave = np.exp(-(x**2 + y**2 + z**2) / (2 * sigma**2) + 1j * wavenumber * (0.96 * x + 0.28 * z))
        fields["displacement"] += np.multiply.outer([1.0, 0.5, 0.8], wave.real)
        fields["velocity"] += np.multiply.outer(wavenumber * np.array([3000.0, 850.0, 1400.0]), wave.imag)
    return InitialField("pulse", *axes, fields.__getitem__)
