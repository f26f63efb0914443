"""The Green's tensor of one station on a region's lattice, with each branch of the fan reduced to one arrival.

A branch's sum over packets G(ω) is evaluated at the dominant frequency, with its group delay T. What
is left of G once exp(iωT) is taken out varies slowly in space and in frequency.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.compiled.decorators import jit
from fga_mpi.green.paths import is_direct
from fga_mpi.green.region import Region
from fga_mpi.models.layout import ON_INTERFACE
from fga_mpi.models.medium import Medium
from fga_mpi.problem.schema import Solver

# The real sums of a branch at a node.
_SUMS = np.dtype(
    [
        ("power", "f8"),
        # Each weighted by the beams' power there. A length is that of the slowness.
        *((name, "f8") for name in ("tstar", "sigma", "length", "length0")),
        *((name, "f8", 3) for name in ("slowness", "slowness0")),
        # The range of times of the rays that hit the node, and the complex time of the nearest one.
        *((name, "f8") for name in ("earliest", "latest")),
        ("nearest", "c16"),
    ]
)
_MOST_BRANCHES = 64


class Arrivals(NamedTuple):
    """The branches at the nodes of one layer."""

    time: Array  # (node, branch)
    tstar: Array
    sigma: Array
    size: Array  # the norm of `green`; 0 where the branch is absent
    slowness: Array  # (node, branch, 3)
    slowness0: Array  # at the station
    green: Array  # (node, branch, 3, 3): the displacement for each unit force, without loss
    folded: Array  # (node, branch): whether its rays arrive more than a period apart
    history: Array  # (branch,)


@dataclass(frozen=True)
class Aim:
    """The angular frequency, the longest travel time, and the relative size below which a branch is left out."""

    omega: float
    until: float
    weakest: float


@dataclass(eq=False)
class Branch:
    history: int
    green: Array  # (node, 2, 9): the sum, and the sum weighted by time
    sums: Array  # (node,) of _SUMS


def stokes_reach(medium: Medium, point: Array) -> str:
    """Where in its own layer a station's direct waves are Stokes's: "everywhere", "near" it or "nowhere"."""
    model, layer = medium.model, int(medium.layer_at(point)[0])
    # On an interface, the direct waves are one with their reflections.
    if (layer or model.free_surface) and medium.below(layer, point)[0] <= ON_INTERFACE:
        return "nowhere"
    curved = model.radius or any(bound.relief for bound in model.layers[layer : layer + 2])
    return "everywhere" if medium.uniform(layer) and not curved and not model.attenuation else "near"


def station_arrivals(region: Region, point: Array, aim: Aim, solver: Solver) -> dict[int, Arrivals]:
    """For each layer of the region, the branches from a Cartesian point."""
    medium, nodes = region.medium, region.all_nodes
    home, exact = int(medium.layer_at(point)[0]), stokes_reach(medium, point) == "everywhere"
    if not len(nodes) or (exact and len(medium.model.layers) == 1 and not medium.model.free_surface):
        return {}
    branches, tables, first = _sum_fan(medium, point, nodes, aim, solver), {}, 0
    for layer, lattice in region.nodes.items():
        rows = slice(first, first := first + lattice[..., 0].size)
        present = [
            b
            for b in branches
            if b.sums["power"][rows].any() and not (exact and is_direct(b.history) and layer == home)
        ]
        if present:
            distance = np.linalg.norm(nodes[rows] - point, axis=1)
            tables[layer] = _strongest(_reduce(present, rows, aim.omega), distance, aim.weakest)
    return tables


def _sum_fan(medium: Medium, point: Array, nodes: Array, aim: Aim, solver: Solver) -> list[Branch]:
    from fga_mpi.launches.fan.launch import green_terms

    solver = replace(solver, phases=(), store_phases=False, error_estimate=False)
    branches: dict[int, Branch] = {}
    for terms in green_terms(medium, point, nodes, (aim.omega, aim.omega), aim.until, solver):
        order = np.flatnonzero(~terms.evanescent)
        order = order[np.argsort(terms.history[order], kind="stable")]
        columns = terms.point, terms.time, terms.green, terms.tstar, terms.sigma, terms.slowness, terms.slowness0
        for rows in np.split(order, np.flatnonzero(np.diff(terms.history[order])) + 1) if len(order) else ():
            history = int(terms.history[rows[0]])
            if history not in branches:
                zeros = np.zeros((len(nodes), 2, 9), complex), np.zeros(len(nodes), _SUMS)
                branches[history] = Branch(history, *zeros)
            _accumulate(rows, columns, aim.omega, branches[history].green, branches[history].sums)
    return [branches[history] for history in sorted(branches)]


@jit
def _accumulate(rows: Array, columns: tuple[Array, ...], omega: float, total: Array, sums: Array) -> None:
    points, times, green, tstar, sigma, slowness, slowness0 = columns
    for row in rows:
        node, time = points[row], times[row]
        wave, power = omega * np.exp(1j * omega * time), 0.0
        for k in range(9):
            value = wave * green[row, k // 3, k % 3]
            total[node, 0, k] += value
            total[node, 1, k] += value * time
            power += value.real**2 + value.imag**2
        own, here, there = sums[node], slowness[row], slowness0[row]
        if own.power == 0:
            own.earliest, own.latest, own.nearest = 1e30, -1e30, 1e30j
        if time.imag < own.nearest.imag:
            own.nearest = time
        if omega * time.imag < 0.05:
            own.earliest, own.latest = min(own.earliest, time.real), max(own.latest, time.real)
        own.power += power
        own.tstar += power * tstar[row]
        own.sigma += power * sigma[row]
        for k in range(3):
            own.slowness[k] += power * here[k]
            own.slowness0[k] += power * there[k]
        # Ray directions spread, so their mean is shorter than each. These lengths restore it.
        own.length += power * np.sqrt(here[0] ** 2 + here[1] ** 2 + here[2] ** 2)
        own.length0 += power * np.sqrt(there[0] ** 2 + there[1] ** 2 + there[2] ** 2)


def _reduce(branches: list[Branch], rows: slice, omega: float) -> Arrivals:
    green, timed = np.moveaxis(np.stack([branch.green[rows] for branch in branches], 1), 2, 0)
    sums = np.stack([branch.sums[rows] for branch in branches], 1)
    size = np.linalg.norm(green, axis=-1)
    delay = np.sum(green.conj() * timed, -1).real / np.maximum(size**2, 1e-300)
    # Where packets cancel, the group delay is wild. The nearest ray's time holds it in.
    time = np.clip(delay, sums["nearest"].real - np.pi / omega, sums["nearest"].real + np.pi / omega)
    power = np.maximum(sums["power"], 1e-300)
    present = (size > 0) & (omega * time > 1) & (sums["sigma"] > 0)
    green = green * (present * np.exp(-1j * omega * time))[..., None]

    def slowness(name: str, length: str) -> Array:
        mean = sums[name] / power[..., None]
        return (
            mean * (sums[length] / power)[..., None] / np.maximum(np.linalg.norm(mean, axis=-1, keepdims=True), 1e-300)
        )

    return Arrivals(
        time,
        sums["tstar"] / power,
        sums["sigma"] / power,
        size * present,
        slowness("slowness", "length"),
        slowness("slowness0", "length0"),
        green.reshape(*size.shape, 3, 3).astype(np.complex64),
        omega * (sums["latest"] - sums["earliest"]) > 2 * np.pi,
        np.array([branch.history for branch in branches]),
    )


def _strongest(table: Arrivals, distance: Array, weakest: float) -> Arrivals:
    """Leave out the branches that are weak everywhere, once geometrical spreading is allowed for."""
    strength = (table.size * distance[:, None]).max(0)
    keep = np.sort(np.argsort(-strength)[:_MOST_BRANCHES])
    keep = keep[strength[keep] > weakest * strength.max()]
    columns = (np.ascontiguousarray(column[:, keep]) for column in table[:-1])
    return Arrivals._make([*columns, table.history[keep]])


def folding(medium: Medium, stations: Iterable[dict[int, Arrivals]]) -> list[str]:
    """A warning, if at many nodes the strongest branch is really several arrivals."""
    if not medium.bends:
        return []  # straight rays between planes cannot fold
    tables = [table for layers in stations for table in layers.values() if table.size.size]
    flags = [np.take_along_axis(table.folded, table.size.argmax(1)[:, None], 1) for table in tables]
    share = np.concatenate(flags).mean() if flags else 0.0
    if share < 0.02:
        return []
    return [
        f"in {share:.0%} of the grid the strongest wave is folded into arrivals over a period apart. "
        "They count as one, so the kernels there are right at the dominant frequency only"
    ]
