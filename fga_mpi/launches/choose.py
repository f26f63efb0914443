"""Which launch serves a source, and why."""

import functools
from typing import Any, NamedTuple, cast

from fga_mpi.errors import InputError
from fga_mpi.launches.contract import Events, Launch, Outputs
from fga_mpi.launches.planewave.profile import is_layered, plain_layers
from fga_mpi.problem.schema import Model, PointSource, Solver, Source

# These take all the sources of several events at once. The others take one source.
SHARING = ("planewave",)
_NEED_RAYS, _TUNE_RAYS = ("phases", "max_reflections"), ("beam_width", "rays", "time_step")
# Seconds of CPU time for one source: past the first two, beams are taken where they are right; past the last, anywhere.
_SLOW, _SLOW_ON_A_SPHERE, _TOO_SLOW = 0.3, 60.0, 3600.0
# The same for coupled modes, at the default tolerance. Without interfaces, beams are much nearer the truth.
_SLOW_MODES, _SLOW_MODES_WITHOUT_INTERFACES = 300.0, 25.0


class Choice(NamedTuple):
    name: str
    reason: str


def choose(
    source: Source, model: Model, outputs: Outputs, solver: Solver, medium: Any = None, repeats: int = 1
) -> Choice:
    """In a 3-D model, `medium` saves building it again, and `repeats` divides the time that the source may take."""
    if not isinstance(source, PointSource):
        if solver.launch not in ("auto", "fbi"):
            raise InputError(
                f"{source.where}: source {source.name!r} is a wavefield, and `launch: {solver.launch}` is for point "
                "sources. Use `launch: auto` or `launch: fbi`."
            )
        return Choice("fbi", "the source is a wavefield")
    obstacle = _set_key(solver, _NEED_RAYS) if is_layered(model) else "the model is not 1-D"
    if solver.launch == "planewave" and obstacle:
        raise InputError(
            f"{solver.where}: `launch: planewave` gives the whole wavefield of a model that depends on depth alone, "
            f"but {obstacle}. Use `launch: auto`."
        )
    if solver.launch != "auto":
        return Choice(solver.launch, "solver.launch asks for it")
    if key := asks_for_rays(solver):
        return Choice("fan", key)
    if is_layered(model):
        return _weigh(source, model, outputs, solver.tolerance)
    return _weigh_in_3d(source, medium or _medium(model), outputs, solver, repeats)


@functools.lru_cache(maxsize=1)
def _medium(model: Model) -> Any:
    from fga_mpi.models.medium import build_medium

    return build_medium(model)


def _weigh_in_3d(source: PointSource, medium: Any, outputs: Outputs, solver: Solver, repeats: int) -> Choice:
    """Coupled modes are the more accurate wherever the waves go outward, but their work grows as frequency⁴."""
    from fga_mpi.launches.divided import steep_receivers
    from fga_mpi.launches.modes.forecast import obstacle
    from fga_mpi.launches.modes.launch import ModesLaunch

    if reason := obstacle(medium, outputs, solver):
        return Choice("fan", f"the model is 3-D, and {reason}")
    steep = steep_receivers(source, medium, outputs, solver)
    if steep.all():
        return Choice("fan", "the model is 3-D, and every receiver lies steeply over or under the source")
    try:
        sketch = ModesLaunch((source,), medium, outputs, solver, sketch=True)
    except InputError:
        return Choice("fan", "the model is 3-D, and beyond the reach of coupled modes")
    most = (_SLOW_MODES if medium.layered else _SLOW_MODES_WITHOUT_INTERFACES) * (0.01 / solver.tolerance) ** 2
    if sketch.cost().seconds * repeats > most:
        return Choice("fan", "the model is 3-D, and coupled modes would be slow (`launch: modes` insists)")
    if sketch.strained:
        return Choice("fan", "the model is 3-D, and many of its waves run steeply or come back towards the source")
    others = f" (the fan serves {steep.sum()} of the receivers, whose paths are steep)" * bool(steep.any())
    return Choice("modes", f"the model is 3-D, and the paths are short enough for coupled modes{others}")


def asks_for_rays(solver: Solver) -> str:
    """Why `auto` must take the fan, if one of its own keys is set."""
    return _set_key(solver, _NEED_RAYS + _TUNE_RAYS)


def _set_key(solver: Solver, keys: tuple[str, ...]) -> str:
    return next(
        (f"solver.{key} is set, which is for rays" for key in keys if getattr(solver, key) not in (None, ())), ""
    )


def _weigh(source: PointSource, model: Model, outputs: Outputs, tolerance: float) -> Choice:
    from fga_mpi.launches.planewave.weigh import rays_suffice, rough_seconds

    seconds = rough_seconds(source, model, outputs, tolerance)
    slow = seconds > (_SLOW_ON_A_SPHERE if model.radius else _SLOW)
    if slow and (reason := rays_suffice(source, model, outputs, tolerance)):
        return Choice("fan", f"{reason}, where beams are right and cheaper than plane waves")
    if seconds > _TOO_SLOW:
        return Choice("fan", "exact plane waves would take over an hour of CPU time (`launch: planewave` insists)")
    return Choice("planewave", "the model is 1-D, where plane waves are exact")


def build(name: str, events: Events, medium: Any, outputs: Outputs, solver: Solver) -> Launch:
    """A run imports only the launch that it uses. For plane waves, `medium` need hold no more than its `model`.

    The fan and the modes take several events only if each is one point source, and they differ in mechanism alone.
    """
    if name == "planewave":
        from fga_mpi.launches.planewave.launch import PlanewaveLaunch

        return PlanewaveLaunch(cast(Any, events), plain_layers(medium.model), outputs, solver)
    _medium.cache_clear()  # the ranks of a node share the one that is given here
    if name in ("fan", "modes"):
        from fga_mpi.launches.controlled import fan_launch, modes_launch
        from fga_mpi.launches.divided import divided_launch

        sources = [cast(PointSource, source) for (source,) in events]
        make = fan_launch if name == "fan" else divided_launch if solver.launch == "auto" else modes_launch
        return make(sources, medium, outputs, solver)
    from fga_mpi.launches.controlled_fbi import fbi_launch

    (event,) = events
    return fbi_launch(event, medium, outputs, solver)
