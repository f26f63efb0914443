"""Strain, rotation and pressure from the packets' own gradients."""

import numpy as np
import pytest
from fbi_helpers import BURST, MOMENT, ROCK, layer, medium_of, outputs, plane_waves, pulse, run, worst

from fga_mpi.problem.quantities import gradient_weights
from fga_mpi.problem.schema import Anomaly, PointSource
from fga_mpi.problem.wavelets import Gabor

ARM = 3.0  # m


def differences(source, medium, point, time, field, tolerance):
    """From the displacement about a point, to fourth order."""
    stencil = [np.add(point, ARM * step * axis) for axis in np.eye(3) for step in (-2, -1, 1, 2)]
    motion = run(source, medium, outputs(stencil, time), tolerance).traces[0].reshape(3, 4, 3, -1)
    return np.einsum("kij,s,jsit->kt", gradient_weights(field), np.array([1, -8, 8, -1]) / (12 * ARM), motion)[None]


@pytest.mark.parametrize("field", ["strain", "rotation", "pressure"])
def test_a_point_source_in_lossy_rock_agrees_with_plane_waves(field):
    source = PointSource("s", (0, 0, 0), BURST, moment=MOMENT)
    medium = medium_of(layer(0.0, *ROCK, qp=np.array([60.0]), qs=np.array([30.0])), attenuation=True)
    wanted = outputs([(700, 100, -200)], np.linspace(0.1, 0.75, 131), field=field)
    assert worst(run(source, medium, wanted, 0.01).traces[0], plane_waves([source], medium, wanted).traces[0]) < 0.01


def test_the_strain_of_an_initial_field_is_the_difference_of_its_displacement():
    source, point, time = pulse([25.0 * np.arange(-16, 17)] * 3), (700, 30, 220), np.linspace(0.1, 0.6, 126)
    strain = run(source, medium_of(), outputs([point], time, field="strain"), 0.01).traces[0]
    assert worst(strain, differences(source, medium_of(), point, time, "strain", 0.01)) < 0.01


@pytest.mark.parametrize(
    "medium, tolerance, limit",
    [
        (medium_of(layer(0.0, 2000, 1100, 2000), layer(700.0, 3200, 1850, 2400)), 0.015, 0.01),
        (medium_of(anomalies=(Anomaly((200.0, 100.0, 700.0), 200.0, -0.04),)), 0.03, 0.05),
    ],
    ids=["1-D", "3-D"],
)
def test_so_is_that_of_waves_that_were_converted_or_bent(medium, tolerance, limit):
    source = PointSource("s", (0, 0, 0), Gabor(25.0, 0.05, 0.15), moment=1e12 * np.eye(3))
    point, time = (250, 50, 1100), np.linspace(0.35, 0.9, 138)
    strain = run(source, medium, outputs([point], time, field="strain"), tolerance).traces[0]
    assert worst(strain, differences(source, medium, point, time, "strain", tolerance)) < limit
