"""Trace packets and their children, strongest first, until a batch is full."""

from fga_mpi.arrays import Array
from fga_mpi.compiled.decorators import inner, jit
from fga_mpi.compiled.vectors import cross, dot, scale, store, xyz
from fga_mpi.models.evaluate import depth_jet, field, gradient
from fga_mpi.models.layout import Tables
from fga_mpi.propagate.children import raise_children
from fga_mpi.propagate.controls import Controls
from fga_mpi.propagate.equations import complete
from fga_mpi.propagate.layout import FROZEN, ROUTE_SLOTS, Node, Packet, Segment
from fga_mpi.propagate.march import BOTTOM, FULL, STOPPED, TOP, march
from fga_mpi.propagate.nodes import amplitude_of, copy_node, set_amplitude
from fga_mpi.propagate.waiting import Waiting, pop, push

_MOST_CHILDREN = 4


@inner
def _start(tables: Tables, controls: Controls, packets: Array, waiting: Waiting) -> None:
    """Queue the next packet, if one of the phases starts as it does."""
    tally = waiting.tally[0]
    index, ray, node = tally.packet, waiting.segments[waiting.order[0]], waiting.nodes[waiting.order[0]]
    packet = packets[index]
    tally.packet, tally.spent = index + 1, 0
    tally.energy += packet.energy
    x, t, e1, layer, wave = xyz(packet.x), xyz(packet.direction), xyz(packet.e1), packet.layer, packet.wave
    progress = controls.starts[wave, int(dot(t, gradient(depth_jet(tables.radius, x))) < 0)]
    if progress < 0:
        return
    ray.packet, ray.wave, ray.layer, ray.interface, ray.history = index, wave, layer, -1, wave + 1
    ray.born, ray.phases, ray.progress, ray.power = packet.time, controls.accepts[progress], progress, 1.0
    ray.reflections, ray.echo, ray.decay, ray.cosine, ray.sigma = 0, 0, 0.0, 0.0, 0.0
    ray.route = wave + 1
    store(ray.normal, (0.0, 0.0, 0.0))
    for excitation in range(2):
        set_amplitude(ray.amplitude, excitation, amplitude_of(packet.amplitude, excitation))

    node.time, node.branch = packet.time, 0.0
    for i in range(len(node.state)):
        node.state[i] = 0.0
    store(node.x, x)
    store(node.p, scale(1 / field(tables, layer, wave, x)[0], t))
    store(node.e1, e1)
    if len(node.dx) == FROZEN:
        for j in range(3):
            node.dx[j, j], node.dp[j + 3, j] = 1.0, 1 / packet.alpha
    else:
        store(node.dp[0], e1)
        store(node.dp[1], cross(t, e1))
    complete(tables, layer, wave, node)
    push(waiting)


@inner
def _follow(
    tables: Tables, controls: Controls, packet: Packet, ray: Segment, kept: bool, nodes: Array, first: int, trial: Node
) -> tuple[int, int, int]:
    """Lay a ray's nodes on from nodes[first]. Returns its last node, the one at which it ends, and how it ends."""
    at, until = first, controls.until - packet.sooner
    if ray.decay > 0:
        return first, first, STOPPED
    if kept and ray.interface >= 0:
        side = TOP if ray.interface == ray.layer else BOTTOM
        at, outcome = march(tables, controls, ray, packet.alpha, nodes, at, packet.time, side, trial)
        if outcome == FULL:
            return at, at, FULL
        for k in range((at + 1 - first) // 2):
            copy_node(nodes[first + k], trial)
            copy_node(nodes[at - k], nodes[first + k])
            copy_node(trial, nodes[at - k])
    end, outcome = march(tables, controls, ray, packet.alpha, nodes, at, until, STOPPED, trial)
    if not kept or outcome == STOPPED or outcome == FULL:  # noqa: SIM109 (plain comparisons compile faster)
        return end, end, outcome
    at, beyond = march(tables, controls, ray, packet.alpha, nodes, end, until, outcome, trial)
    return at, end, FULL if beyond == FULL else outcome


@jit
def grow(tables: Tables, controls: Controls, packets: Array, waiting: Waiting, segments: Array, nodes: Array) -> bool:
    """Go on from where `waiting` stands, and return whether all packets are done."""
    tally = waiting.tally[0]
    while tally.waiting > 0 or tally.packet < len(packets):
        if tally.waiting == 0:
            _start(tables, controls, packets, waiting)
            continue
        top, first = waiting.order[0], tally.nodes
        packet = packets[waiting.segments[top].packet]
        if tally.spent >= controls.budget or tally.waiting + _MOST_CHILDREN > len(waiting.order):
            # The heap's last entry is among its weakest.
            tally.waiting -= 1
            lost = waiting.segments[waiting.order[tally.waiting]]
            tally.pruned += packet.energy * lost.power * (lost.decay == 0 and lost.progress >= 0)
            continue
        if tally.segments >= len(segments) or first + 1 >= len(nodes):
            return False
        segments[tally.segments] = waiting.segments[top]
        copy_node(waiting.nodes[top], nodes[first])
        ray = segments[tally.segments]
        kept = controls.wanted[ray.layer] and (ray.phases | ray.echo) != 0
        last, end, outcome = _follow(tables, controls, packet, ray, kept, nodes, first, waiting.trial[0])
        if outcome == FULL:
            return False
        pop(waiting)
        tally.spent += 1
        waiting.steps[ray.route % ROUTE_SLOTS] += last + 1 - first
        if outcome != STOPPED and ray.progress >= 0:
            raise_children(tables, controls, packet, ray, nodes[end], outcome == BOTTOM, waiting)
        if kept and (last > first or ray.decay > 0):
            ray.first, ray.last, ray.ends = first, last + 1, nodes[end].time
            tally.segments, tally.nodes = tally.segments + 1, last + 1
    return True
