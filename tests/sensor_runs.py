"""Any quantity on one rank without the driver, and the same from differences of displacement."""

from dataclasses import replace

import numpy as np

from fga_mpi.config.load import load_config
from fga_mpi.launches.contract import run_alone
from fga_mpi.models.geometry import local_frames, to_cartesian, to_positions
from fga_mpi.models.material import Material
from fga_mpi.models.medium import build_medium
from fga_mpi.problem.schema import Receiver
from fga_mpi.runtime.plan import list_jobs

SOFT = {"vp": 2000, "vs": 1100, "rho": 2000}
HARD = {"vp": 3200, "vs": 1850, "rho": 2400}
WATER = {"vp": 1500, "vs": 0, "rho": 1000}
FAULT = {"moment": {"xx": 3e11, "yy": -9e11, "zz": 4e11, "xy": 7e11, "xz": -5e11, "yz": 6e11}}


def configured(document, quantity=None):
    return load_config(document, [f"seismograms.quantity={quantity}"] if quantity else [])


def launches(config):
    medium = build_medium(config.model)
    return [job.launch(config, medium) for job in list_jobs(config)]


def run(config):
    """The traces of all jobs add up: they are those of one event, or there is one job."""
    return sum(run_alone(launch).traces[0] for launch in launches(config))


def solve(document, quantity=None):
    return run(configured(document, quantity))


def motion_at(config, points):
    """At Cartesian points (..., 3), along the Cartesian axes."""
    positions = to_positions(config.model.radius, points.reshape(-1, 3))
    receivers = tuple(Receiver(str(k), tuple(position)) for k, position in enumerate(positions.tolist()))
    local = run(replace(config, receivers=receivers))
    return (np.swapaxes(local_frames(config.model.radius, positions), 1, 2) @ local).reshape(*points.shape, -1)


def by_differences(document, step):
    """By one-sided differences of second order, which stay under a surface or an interface."""
    config = configured(document)
    radius, positions = config.model.radius, np.array([receiver.position for receiver in config.receivers])
    frames = local_frames(radius, positions)
    arms = np.array([[1, 0, 0.3], [0, 1, 0.3], [0, 0, 1]])
    offsets = step * np.arange(3)[:, None] * (arms @ frames)[:, :, None]
    motion = frames[:, None, None] @ motion_at(config, to_cartesian(radius, positions)[:, None, None] + offsets)
    g = np.einsum("ja,s,nasit->ijnt", np.linalg.inv(arms), np.array([-1.5, 2, -0.5]) / step, motion)
    return _measured(config, positions, g)


def by_central_differences(document, step):
    """In a flat model. On its level free surface they are taken along it, and zero traction gives the rest."""
    config = configured(document)
    positions = np.array([receiver.position for receiver in config.receivers], float)
    surface = (positions[:, 2] == 0) & config.model.free_surface
    arms = step * np.tile(np.eye(3), (len(positions), 1, 1))
    arms[surface, 2] = 0
    ahead, behind = motion_at(config, positions[:, None] + np.array([arms, -arms]))
    g = np.einsum("njit->ijnt", ahead - behind) / (2 * step)
    vp, vs, _ = Material(config.model).properties(positions)
    across = np.array([-g[2, 0], -g[2, 1], (2 * vs**2 / vp**2 - 1)[:, None] * (g[0, 0] + g[1, 1])])
    g[:, 2, surface] = across[:, surface]
    return _measured(config, positions, g)


def _measured(config, positions, g):
    """From the gradient (i, j, receiver, time)."""
    vp, vs, rho = Material(config.model).properties(positions)
    pairs = (0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2)
    return {
        "strain": np.stack([g[i, j] + g[j, i] for i, j in pairs], 1) / 2,
        "rotation": np.stack([g[2, 1] - g[1, 2], g[0, 2] - g[2, 0], g[1, 0] - g[0, 1]], 1) / 2,
        "pressure": (-(rho * (vp**2 - 4 / 3 * vs**2))[:, None] * np.trace(g))[:, None],
    }


def fibre_by_ends(document, quantity="displacement"):
    """Each straight piece of a gauge grows by t·(u at its end - u at its start)."""
    config = configured(document, quantity)
    fibre = config.receivers[0].fibre
    corners = np.append(0, np.cumsum(np.linalg.norm(np.diff(fibre.path, axis=0), axis=1)))
    ends = np.clip(
        [[r.along + side * fibre.gauge_length / 2 for side in (-1, 1)] for r in config.receivers], 0, corners[-1]
    )
    knots = np.union1d(ends, corners)
    points = np.stack([np.interp(knots, corners, axis) for axis in fibre.path.T], -1)
    tangents = np.diff(points, axis=0) / np.diff(knots)[:, None]
    growth = np.einsum("ni,nit->nt", tangents, np.diff(motion_at(config, points), axis=0))
    return np.array([[growth[(knots[:-1] >= a) & (knots[1:] <= b)].sum(0) / (b - a)] for a, b in ends])


def worst(found, exact):
    """The largest relative error of any receiver."""
    return (np.linalg.norm(found - exact, axis=(-2, -1)) / np.linalg.norm(exact, axis=(-2, -1))).max()
