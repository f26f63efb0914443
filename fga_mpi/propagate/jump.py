"""How a ray and its derivatives leave an interface."""

from fga_mpi.compiled.decorators import inner
from fga_mpi.compiled.vectors import Vector, cross, dot, norm, plus, scale, store, unit, xyz
from fga_mpi.models.evaluate import gradient, hessian_size, hessian_times
from fga_mpi.models.layout import Jet
from fga_mpi.propagate.layout import Node


@inner
def jump(before: Node, after: Node, surface: Jet, speed: Jet, p: Vector, sh: Vector) -> None:
    """Turn `after`, a copy of `before`, into the ray that leaves the interface f(x) = 0 with the slowness p, in s/m.

    `surface` is the jet of f, and `speed` that of the new ray's speed. Its e2 is `sh`; its rate is left to be filled.
    With n = ∇f, v = dx/dt, g = dp/dt, a prime for the leaving ray, and p' = p + k n, a neighbouring ray has
        δt = -n·δx / n·v                          its delay to the interface, s
        δx₁, δp₁ = δx + v δt, δp + g δt           on the interface
        δp₂ = δp₁ + k (∇∇f) δx₁ + μ n             by Snell's law, where μ keeps δH = v·δp - g·δx
        δx', δp' = δx₁ - v' δt, δp₂ - g' δt       back at the ray's own time.
    These are the paper's matrices F and W, with the term in the curvature ∇∇f added.
    """
    store(after.p, p)
    store(after.e1, cross(sh, unit(p)))
    n, v, g = gradient(surface), xyz(before.velocity), xyz(before.force)
    new_v, new_g = scale(speed[0], unit(p)), scale(-norm(p), gradient(speed))
    k = dot(plus(p, -1.0, xyz(before.p)), n) / dot(n, n)
    after.roughness += abs(k) * hessian_size(surface)
    for j in range(len(before.dx)):
        dx, dp = xyz(before.dx[j]), xyz(before.dp[j])
        dh, dt = dot(v, dp) - dot(g, dx), -dot(n, dx) / dot(n, v)
        dx, dp = plus(dx, dt, v), plus(dp, dt, g)
        dp = plus(dp, k, hessian_times(surface, dx))
        mu = (dh - dot(new_v, dp) + dot(new_g, dx)) / dot(new_v, n)
        store(after.dx[j], plus(dx, -dt, new_v))
        store(after.dp[j], plus(plus(dp, mu, n), -dt, new_g))
