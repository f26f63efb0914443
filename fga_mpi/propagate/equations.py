"""The ray equations for H = c|p| with their linearisation, and one Runge-Kutta step."""

from fga_mpi.compiled.decorators import inner
from fga_mpi.compiled.vectors import dot, norm, plus, scale, store, xyz
from fga_mpi.models.evaluate import field, gradient, hessian_size, hessian_times
from fga_mpi.models.layout import LOSS, RHO, Tables
from fga_mpi.propagate.controls import Controls
from fga_mpi.propagate.layout import Node


@inner
def _set_rate(tables: Tables, layer: int, wave: int, node: Node) -> None:
    """Hamilton's equations for H = c(x)|p|, with c in m/s, p in s/m and t = p/|p|, and their first variation:

    dx/dt = c t                       dδx/dt = (∇c·δx) t + (c/|p|) (δp - (t·δp) t)
    dp/dt = -|p| ∇c                   dδp/dt = -(t·δp) ∇c - |p| (∇∇c) δx
    de1/dt = (e1·∇c) t - (e1·t) ∇c    parallel transport, which is the coupling of SH and SV
    """
    x, p, e1 = xyz(node.x), xyz(node.p), xyz(node.e1)
    jet = field(tables, layer, wave, x)
    c, slope, size = jet[0], gradient(jet), norm(p)
    t = scale(1 / size, p)
    store(node.velocity, scale(c, t))
    store(node.force, scale(-size, slope))
    store(node.e1_rate, plus(scale(dot(e1, slope), t), -dot(e1, t), slope))
    node.loss = max(field(tables, layer, LOSS + wave, x)[0], 0.0) if tables.attenuation else 0.0
    node.sigma_rate, node.tstar2_rate, node.roughness_rate = c * c, node.loss**2, hessian_size(jet) / c
    for j in range(len(node.dx)):
        dx, dp = xyz(node.dx[j]), xyz(node.dp[j])
        along = dot(t, dp)
        store(node.dx_rate[j], plus(scale(c / size, dp), dot(slope, dx) - c / size * along, t))
        store(node.dp_rate[j], plus(scale(-along, slope), -size, hessian_times(jet, dx)))


@inner
def complete(tables: Tables, layer: int, wave: int, node: Node) -> None:
    """Fill in a node's rate and density."""
    _set_rate(tables, layer, wave, node)
    node.rho = field(tables, layer, RHO, xyz(node.x))[0]


@inner
def drift(start: Node, h: float, end: Node) -> None:
    """Move a node by h at constant rates, which is exact in a uniform layer."""
    end.time, end.rho, end.branch = start.time + h, start.rho, start.branch
    for i in range(len(start.state)):
        end.state[i], end.rate[i] = start.state[i] + h * start.rate[i], start.rate[i]


@inner
def step(
    tables: Tables, controls: Controls, layer: int, wave: int, start: Node, h: float, end: Node, trial: Node
) -> float:
    """One step of the classical Runge-Kutta rule, from node to node. Returns its error over the error allowed.

    The rate k₅ at the end, in place of the last stage k₄, gives a third-order step, which differs by h (k₄ - k₅)/6.
    That counts as the phase ω|p||δx| in radians, as the like from δp over a fifth of the ray, and as the relative
    change of the derivatives.
    """
    drift(start, h, end)
    if tables.layers[layer].uniform:
        return 0.0
    y, k, result = start.state, trial.rate, end.state
    for i in range(len(y)):
        k[i] = start.rate[i]
        result[i] = y[i] + h / 6 * k[i]
    for stage in range(3):
        ahead, weight = (h, h / 6) if stage == 2 else (h / 2, h / 3)
        for i in range(len(y)):
            trial.state[i] = y[i] + ahead * k[i]
        _set_rate(tables, layer, wave, trial)
        for i in range(len(y)):
            result[i] += weight * k[i]
    complete(tables, layer, wave, end)

    for i in range(len(y)):
        trial.state[i] = h / 6 * (k[i] - end.rate[i])
    p, span = norm(xyz(end.p)), max(controls.until, abs(h))
    error = controls.omega * max(p * norm(xyz(trial.x)), 0.2 * span * norm(xyz(trial.p)) / p)
    for j in range(len(end.dx)):
        error = max(error, norm(xyz(trial.dp[j])) / (norm(xyz(end.dp[j])) + norm(xyz(end.dx[j])) * p * p / span))
    return error / controls.accuracy
