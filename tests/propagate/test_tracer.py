"""The ray tracer against exact rays, conserved quantities and its own neighbouring rays."""

import itertools

import numpy as np
import pytest

from fga_mpi.models.medium import build_medium
from fga_mpi.problem.schema import Anomaly, Grid, Layer, Model, Relief, Solver
from fga_mpi.propagate import layout as at
from fga_mpi.propagate.rays import Tracer


def layer(top, vp, vs, rho, gradient=0.0, **more):
    factor = np.array([1, 1 + 1000 * gradient])
    return Layer(top, top + np.array([0, 1000.0]), vp * factor, vs * factor, np.full(2, float(rho)), **more)


def packet(medium, x, direction, wave, amplitude=None):
    one, t = np.zeros(1, at.PACKET), np.array(direction) / np.linalg.norm(direction)
    e1 = np.cross([0.1, 1, 0.2], t)
    one["x"], one["direction"], one["e1"] = x, t, e1 / np.linalg.norm(e1)
    one["wave"], one["layer"], one["alpha"], one["energy"] = wave, medium.layer_at(x)[0], 1e6, 1
    one["amplitude"][..., 0] = amplitude or ([0, 0.6, 0.8j] if wave else [1, 0, 0])
    return one


def trace(medium, packets, until, mode=at.FROZEN, **solver):
    (rays,) = Tracer(medium, mode, Solver(**{"tolerance": 1e-6} | solver), until, 100).trace(packets)
    return rays


def propagator(node):
    """∂(x, p)/∂(x₀, p₀) of a FROZEN node."""
    return np.hstack([node["dx"], node["dp"]]).T * np.repeat([1, 1e6], 3)


def assert_symplectic(node, accuracy):
    scale = np.repeat([1, 1e6], 3)
    matrix, form = scale[:, None] * propagator(node) / scale, np.eye(6, k=3) - np.eye(6, k=-3)
    assert matrix.T @ form @ matrix == pytest.approx(form, abs=accuracy)


GRADIENT = Model((layer(0, 2000, 1100, 2000, 5e-4),), free_surface=False)  # vp = 2000 + z


def test_rays_in_a_gradient_are_circles_to_fourth_order():
    medium, angle, until = build_medium(GRADIENT), 0.6, 1.6
    now = 2 * np.arctan(np.tan(angle / 2) * np.exp(until))
    exact = 2000 / np.sin(angle) * np.array([np.cos(angle) - np.cos(now), 0, np.sin(now) - np.sin(angle)])
    start = packet(medium, (0, 0, 0), (np.sin(angle), 0, np.cos(angle)), at.P_WAVE)
    ends = [trace(medium, start, until, at.RAYS, tolerance=1e9, time_step=h).nodes[-1] for h in (0.1, 0.05, 0.025)]
    errors = [np.linalg.norm(end["x"] - exact) for end in ends]
    assert -np.diff(np.log2(errors)) == pytest.approx([4, 4], abs=0.15)


def test_the_hamiltonian_is_conserved_and_the_derivatives_are_symplectic():
    medium = build_medium(GRADIENT)
    nodes = trace(medium, packet(medium, (0, 0, 0), (1, 0.5, 1), at.P_WAVE), 2.0).nodes
    assert (2000 + nodes["x"][:, 2]) * np.linalg.norm(nodes["p"], axis=1) == pytest.approx(1, abs=1e-8)
    assert_symplectic(nodes[-1], 1e-6)


def test_the_frozen_amplitude_of_a_uniform_medium_keeps_its_branch():
    medium = build_medium(Model((layer(0, 2000, 1100, 2000),), free_surface=False))
    nodes = trace(medium, packet(medium, (0, 0, 0), (1, 2, 3), at.P_WAVE), 50.0).nodes
    assert nodes["branch"] == pytest.approx(2 * np.angle(1 - 0.5j * 2000**2 * nodes["time"] / 1e6))


MATERIALS = {"slow": (2000, 1100, 2000), "fast": (3200, 1850, 2400), "water": (1500, 0, 1000), "oil": (2500, 0, 900)}


@pytest.mark.parametrize("near, far", [*itertools.permutations(MATERIALS, 2), ("slow", None), ("water", None)])
def test_energy_balances_at_every_kind_of_interface(near, far):
    layers = ((layer(-1e9, *MATERIALS[far]),) if far else ()) + (layer(0, *MATERIALS[near]),)
    medium = build_medium(Model(layers, free_surface=not far))
    for wave, angle in itertools.product(range(2 if MATERIALS[near][1] else 1), np.linspace(0, 1.55, 14)):
        rays = trace(
            medium, packet(medium, (0, 0, 1), (0.6 * np.sin(angle), 0.8 * np.sin(angle), -np.cos(angle)), wave), 1
        )
        children = rays.segments[1:][rays.segments["decay"][1:] == 0]
        assert np.sum(np.abs(children["amplitude"]) ** 2) == pytest.approx(1, abs=1e-10)


def hilly():
    axis = np.linspace(-4000, 4000, 33)
    relief = Relief(axis, axis, 80 * np.sin(axis[:, None] / 700 + 1) * np.cos(axis / 900))
    layers = (
        layer(-1000, 2000, 1100, 2000, 2e-4),
        layer(500, 3000, 1700, 2400, -1e-4, slope=(0.1, -0.05), relief=relief),
    )
    return Model(layers, False, anomalies=(Anomaly((500, 0, 600), 500, 0.1),)), np.array([0, 0, 0.0])


def spherical():
    return Model((layer(0, 2000, 1100, 2000, 1e-4), layer(4000, 3000, 1700, 2400, 1e-4)), radius=6000.0), np.array(
        [0, 0, -2400.0]
    )


@pytest.mark.parametrize("wave", [at.P_WAVE, at.S_WAVE])
@pytest.mark.parametrize("model", [hilly, spherical])
def test_jumps_match_neighbouring_rays(model, wave):
    model, x = model()
    medium, until = build_medium(model), 0.55
    p = np.array([0.15, 0.1, 1]) / np.linalg.norm([0.15, 0.1, 1]) / medium.properties(x)[0, wave]

    def ends(change):
        # A ray whose |p| is not 1/c is the ray of the same direction, with every slowness scaled.
        start, slowness = x + change[:3], p + change[3:]
        factor = np.linalg.norm(slowness) * medium.properties(start)[0, wave]
        rays = trace(medium, packet(medium, start, slowness, wave), until)
        rays.nodes["p"] *= factor
        return {segment["history"]: rays.nodes[segment["last"] - 1] for segment in rays.segments[1:]}

    steps = np.repeat([0.05, 2e-8], 3)
    pairs = [(ends(change), ends(-change)) for change in np.diag(steps)]
    central = ends(np.zeros(6))
    assert len(central) == 4
    for key, node in central.items():
        differences = np.transpose([(plus[key]["state"] - minus[key]["state"])[:6] for plus, minus in pairs]) / (
            2 * steps
        )
        scale = np.repeat([1, 1e6], 3)
        assert scale[:, None] * propagator(node) / scale == pytest.approx(
            scale[:, None] * differences / scale, abs=2e-4
        )
        assert_symplectic(node, 1e-5)


def test_a_ray_counts_the_caustic_of_a_lens():
    for center, caustics in (((1000, None, 0), 1), ((1000, 0, 0), 2)):
        medium = build_medium(Model((layer(0, 2000, 1100, 2000),), False, anomalies=(Anomaly(center, 200, -0.2),)))
        nodes = trace(medium, packet(medium, (0, 0, 0), (1, 0, 0), at.P_WAVE), 3, at.RAYS).nodes
        assert list(nodes["branch"][[0, -1]]) == [0, caustics]


def test_a_hundred_thin_layers_stay_within_the_budget_and_account_for_what_is_dropped():
    speeds = 2000 + 800 * (np.arange(100) % 2)
    medium = build_medium(Model(tuple(layer(10 * k, v, v / 1.8, 2000) for k, v in enumerate(speeds))))
    batches = Tracer(medium, at.RAYS, Solver(), 10, 100, budget=5000).trace(packet(medium, (0, 0, 5), (0.3, 0, 1), 0))
    count = left = 0
    for rays in batches:
        alive = rays.segments[rays.segments["ends"] > 10 - 1e-9]
        count, left = (
            count + len(rays.segments),
            left + rays.pruned + np.sum(np.abs(alive["amplitude"]) ** 2),
        )
    assert count == 5000
    assert left == pytest.approx(1, abs=1e-9)


def test_s_polarisation_on_a_helix_turns_by_the_integral_of_the_torsion():
    # In a guide c = 1 + r²/L², the ray of this pitch keeps its distance from the axis.
    radius, scale, axis = 300.0, 1000.0, np.linspace(-600, 600, 25)
    change = (axis[:, None, None] ** 2 + axis[:, None] ** 2) / scale**2
    guide = Grid(axis, axis, np.zeros(1), ("vs",), lambda name: change)
    medium = build_medium(Model((layer(0, 4000, 1000, 2000),), False, perturbations=(guide,)))
    sin = np.sqrt(2 * radius**2 / (scale**2 + radius**2))
    cos = np.sqrt(1 - sin**2)
    nodes = trace(medium, packet(medium, (radius, 0, 0), (0, sin, cos), at.S_WAVE), 5, at.RAYS).nodes
    x, p, e1 = nodes["x"], nodes["p"], nodes["e1"]
    normal = -x * [1, 1, 0] / radius
    binormal = np.cross(p / np.linalg.norm(p, axis=1, keepdims=True), normal)
    angle = np.unwrap(np.arctan2(np.sum(e1 * binormal, axis=1), np.sum(e1 * normal, axis=1)))
    torsion, length = sin * cos / radius, 1000 * (1 + radius**2 / scale**2) * nodes["time"]
    assert torsion * length[-1] > 2 * np.pi
    assert angle[0] - angle == pytest.approx(torsion * length, abs=1e-3)


def test_a_long_step_does_not_pass_through_a_lone_hill():
    axis = np.linspace(-200, 20_000, 506)
    relief = Relief(axis, np.zeros(1), -400 * np.exp(-(((axis[:, None] - 15_000) / 200) ** 2)))
    medium = build_medium(Model((layer(0, 2000, 1100, 2000), layer(500, 3000, 1700, 2400, relief=relief)), False))
    first = trace(medium, packet(medium, (0, 0, 300), (1, 0, 0), at.P_WAVE), 9, at.RAYS).segments[0]
    assert 2000 * first["ends"] == pytest.approx(15_000 - 200 * np.sqrt(np.log(2)), abs=0.1)
    assert first["last"] < 15_000 / 80  # fewer than steps of two cells


def test_only_the_given_routes_are_traced_and_a_packet_may_stop_sooner():
    medium = build_medium(Model((layer(0, 2000, 1100, 2000), layer(500, 3000, 1700, 2400))))
    start = packet(medium, (0, 0, 300), (0.3, 0, 1), at.P_WAVE)
    (whole,) = Tracer(medium, at.RAYS, Solver(), 1.5, 100).trace(start)
    last = whole.segments["route"][whole.segments["reflections"] == 3][0]
    chain = [last >> at.ROUTE_BITS * back for back in (3, 2, 1, 0)]
    routes = np.isin(np.arange(at.ROUTE_SLOTS), np.mod(chain, at.ROUTE_SLOTS))
    tracer = Tracer(medium, at.RAYS, Solver(), 1.5, 100, routes=routes)
    (chosen,) = tracer.trace(start)
    assert list(chosen.segments["route"]) == chain
    assert tracer.steps.sum() == len(chosen.nodes)
    start["sooner"] = 1.3
    (brief,) = tracer.trace(start)
    assert brief.segments["ends"].max() == pytest.approx(0.2)
