"""A checked input file, in SI units.

A position is (x north, y east, z down) in a flat model, and (geocentric latitude°, longitude°, depth) on a
sphere. Vectors and tensors are in the local north, east and down. `where` is the "file:line" that a
later error should name.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from fga_mpi.arrays import Array, Vector
from fga_mpi.problem.quantities import QUANTITIES, Quantity
from fga_mpi.problem.source_inversion import SourceInversion
from fga_mpi.problem.training_set import TrainingSet
from fga_mpi.problem.wavelets import Filter, Wavelet


@dataclass(frozen=True, eq=False)
class Relief:
    """Depth added to a layer's top, on ascending regular axes; `depth` has shape (x, y)."""

    x: Array
    y: Array
    depth: Array


@dataclass(frozen=True, eq=False)
class Layer:
    """The material from one interface down to the next.

    The top lies at depth `top + slope·(x, y) + relief(x, y)`; on a sphere, at `top`. The properties
    are given at the ascending `depths`, are linear between them and go on linearly past the ends:
    one depth makes a constant layer. vs = 0 throughout is a fluid. A Q of None or 0 is no loss.
    """

    top: float
    depths: Array
    vp: Array
    vs: Array
    rho: Array
    qp: Array | None = None
    qs: Array | None = None
    slope: tuple[float, float] = (0.0, 0.0)
    relief: Relief | None = None
    name: str = ""  # of the top, where the file gives one: "mantle", "outer-core", "inner-core"


@dataclass(frozen=True, eq=False)
class Grid:
    """Values on ascending regular axes of position; an axis of length 1 means no dependence on it.

    `read(name)` returns one of `fields` (from vp, vs, rho, qp, qs) with shape (x, y, z). It can be
    pickled, so that one rank per node reads a large grid and the others never hold a copy.
    """

    x: Array
    y: Array
    z: Array
    fields: tuple[str, ...]
    read: Callable[[str], Array]
    layer: int | None = None  # counted from 0; None is every layer


@dataclass(frozen=True)
class Anomaly:
    """vp and vs times 1 + amplitude·exp(-r²/2σ²). A None in `center` (flat models) frees that axis."""

    center: tuple[float | None, float | None, float | None]
    sigma: float
    amplitude: float
    layer: int | None = None  # counted from 0; None is every layer


@dataclass(frozen=True, eq=False)
class Model:
    """Each property is the layer's value × `grid` × (1 + each of `perturbations`) × the anomalies.

    A model that is a 3-D `grid` alone has one layer whose properties are all 1.
    """

    layers: tuple[Layer, ...]
    free_surface: bool = True
    radius: float = 0.0  # 0 is a flat model
    grid: Grid | None = None
    perturbations: tuple[Grid, ...] = ()
    anomalies: tuple[Anomaly, ...] = ()
    smooth: float = 0.0  # standard deviation of a Gaussian that smooths the grids, m
    attenuation: bool = False
    reference_frequency: float = 1.0  # Hz, at which the speeds hold when there is attenuation
    origin: tuple[float, float] | None = None  # latitude° and longitude° of x = y = 0 in a flat model
    where: str = "model"


@dataclass(frozen=True, eq=False)
class Fault:
    """What the points of a finite fault have in common."""

    name: str
    position: Vector  # of its hypocentre
    geographic: tuple[float, float] | None = None  # as for a PointSource


@dataclass(frozen=True, eq=False)
class PointSource:
    """A `force` (3,) in N or a `moment` (3, 3) in N m, times the wavelet. Exactly one is set."""

    name: str
    position: Vector
    wavelet: Wavelet
    force: Array | None = None
    moment: Array | None = None
    where: str = "source"
    geographic: tuple[float, float] | None = None  # the user's latitude° and longitude°, if `position` has others
    time_shift: float = 0.0  # s from the event's t = 0 to this centroid; the wavelet includes it
    fault: Fault | None = None  # of which it is a point; `time_shift` is then when it starts to slip


@dataclass(frozen=True, eq=False)
class InitialField:
    """A wavefield at t = 0 on ascending regular axes. `read` gives "displacement" or "velocity", (3, x, y, z)."""

    name: str
    x: Array
    y: Array
    z: Array
    read: Callable[[str], Array]
    where: str = "source"


@dataclass(frozen=True)
class Shell:
    """The paper's spherical shell at rest: outward displacement d/dr of exp(-s²/2σ²) cos(2πs/wavelength)."""

    name: str
    depth: float
    sigma: float
    wavelength: float
    where: str = "source"


Source = PointSource | InitialField | Shell


@dataclass(frozen=True, eq=False)
class Event:
    """Sources whose fields add up. `origin_time` is the ISO 8601 UTC time of t = 0, if known."""

    name: str
    sources: tuple[Source, ...]
    origin_time: str | None = None


@dataclass(frozen=True)
class Channel:
    """One component of a sensor during one epoch, as an inventory gives it. Angles are SEED's, in degrees."""

    location: str
    code: str  # such as BHZ
    azimuth: float | None = None  # clockwise from north
    dip: float | None = None  # down from the horizontal: -90 is up
    start: float = -math.inf  # s since 1970, UTC
    end: float = math.inf


@dataclass(frozen=True, eq=False)
class Fibre:
    name: str
    path: Array  # the positions of its corners, (n, 3)
    gauge_length: float


@dataclass(frozen=True)
class Receiver:
    name: str
    position: Vector
    network: str = ""
    station: str = ""
    geographic: tuple[float, float] | None = None  # the user's latitude° and longitude°, if known
    where: str = "receiver"
    location: str = ""  # SEED's location code
    channels: tuple[Channel, ...] = ()
    fibre: Fibre | None = None  # of which it is a channel
    along: float = 0.0  # m, from the start of that fibre


@dataclass(frozen=True, eq=False)
class Seismograms:
    time: Array  # regular, ascending
    filter: Filter = Filter()  # the field's derivative in time, and the band-pass
    components: str = "NED"  # of exports and pictures: also "ZNE" or "ZRT". The result always holds NED.
    field: str = "motion"  # or "strain", "rotation", "pressure", "das"
    maps: bool = False  # whether the result holds peak motions and offsets too

    @property
    def quantity(self) -> Quantity:
        """Reciprocity may ask for a derivative that has no name. It has the components of the last that has."""
        return [q for q in QUANTITIES.values() if q.field == self.field and q.derivative <= self.filter.derivative][-1]


@dataclass(frozen=True, eq=False)
class Snapshot:
    """The field at `times` on regular axes of position."""

    name: str
    times: Array
    x: Array
    y: Array
    z: Array
    where: str = "snapshot"


@dataclass(frozen=True)
class Solver:
    """None means that the value follows from `tolerance`."""

    launch: str = "auto"  # "auto", "fbi", "fan", "planewave" or "modes"
    tolerance: float = 0.01
    width: float | None = None  # fbi: the packet width w, m
    position_step: float | None = None  # fbi: δq in widths
    wavenumber_step: float | None = None  # fbi: δκ in inverse widths
    beam_width: float | None = None  # fan: m, the beam's width in Fresnel scales
    rays: int | None = None  # fan: take-off directions over the whole sphere, for each wave type
    time_step: float | None = None  # the longest Runge-Kutta step, s
    max_reflections: int | None = None
    phases: tuple[str, ...] = ()  # empty is every phase
    store_phases: bool = False  # each of `phases` as its own seismogram too
    error_estimate: bool = True
    decomposition: str = "auto"  # or "root", "distributed"
    checkpoint_interval: float = 600.0  # s of wall time
    where: str = "solver"


@dataclass(frozen=True, eq=False)
class Kernel:
    name: str
    event: str
    receiver: str
    component: str  # "x", "y" or "z"
    misfit: str  # "traveltime", "waveform" or "wasserstein"
    x: Array
    y: Array
    z: Array
    window: tuple[float, float] | None = None
    phases: tuple[str, ...] = ()
    data: Path | None = None  # observed seismograms, for the misfits that need them
    where: str = "kernel"


@dataclass(frozen=True)
class Stage:
    misfit: str
    iterations: int = 1
    phases: tuple[str, ...] = ()
    band: tuple[float, float] | None = None  # Hz
    window: tuple[float, float] | None = None  # s
    damping: float | None = None
    smoothing: float | None = None  # m
    max_shift: float | None = None  # s, the largest delay that a measurement looks for
    min_correlation: float = 0.7  # a window whose traces are less alike is dropped
    where: str = "stage"


@dataclass(frozen=True, eq=False)
class Inversion:
    data: Path
    x: Array
    y: Array
    z: Array
    stages: tuple[Stage, ...]
    max_step: float = 0.03
    update: str = "tied"  # "tied", "apart", "vp" or "vs"
    estimate_source: str = "scale"  # "none", "scale" or "wavelet"
    where: str = "inversion"


@dataclass(frozen=True, eq=False)
class Config:
    model: Model
    events: tuple[Event, ...]
    receivers: tuple[Receiver, ...] = ()
    seismograms: Seismograms | None = None
    snapshots: tuple[Snapshot, ...] = ()
    solver: Solver = Solver()
    kernels: tuple[Kernel, ...] = ()
    inversion: Inversion | None = None
    output: Path = Path("result.h5")
    resolved: dict[str, Any] = field(default_factory=dict)  # the input with every default filled in, as plain data
    files: tuple[Path, ...] = ()  # every file that the input names
    notes: tuple[str, ...] = ()  # what reading the input has to tell the user
    warnings: tuple[str, ...] = ()  # and what it found that is likely a mistake
    overwrite: bool = False  # whether the output may replace a file that is no result
    source_inversion: SourceInversion | None = None
    training_set: TrainingSet | None = None
