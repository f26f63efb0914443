"""The highest frequency in the strain of some events."""

import math

import numpy as np

from fga_mpi.launches.contract import Events
from fga_mpi.models.material import Material
from fga_mpi.problem.schema import InitialField, PointSource, Shell, Source
from fga_mpi.problem.wavelets import Filter, highest_strong

_LOOKED_AT = 256  # sources of an event, for their bands


def highest_frequency(events: Events, material: Material, filter: Filter, tolerance: float) -> float:
    """The angular frequency above which each source's strain holds less than the tolerance."""
    # An event of many points is a fault, whose points are alike.
    some = [source for event in events for source in event[:: math.ceil(len(event) / _LOOKED_AT)]]
    return max(_highest(source, material, filter, tolerance) for source in some)


def _highest(source: Source, material: Material, filter: Filter, tolerance: float) -> float:
    if isinstance(source, PointSource):
        return highest_strong(source.wavelet, filter, 1 + (source.moment is not None), tolerance)
    if isinstance(source, Shell):
        speed = material.properties(np.array([[0, 0, source.depth]]))[0, 0]
        return float(speed * (2 * math.pi / source.wavelength + 3 / source.sigma))
    assert isinstance(source, InitialField)
    axes = source.x, source.y, source.z
    speed = material.properties(np.array([[axis.mean() for axis in axes]]))[0, 0]
    radians = math.radians(material.model.radius) or 1.0
    return float(speed * 2 / min(radians * (source.x[1] - source.x[0]), source.z[1] - source.z[0]))
