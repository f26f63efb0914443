"""What the fbi launch refuses or warns of, and how its work divides."""

from dataclasses import replace

import numpy as np
import pytest
from fbi_helpers import BURST, FORCE, ROCK, layer, medium_of, outputs, pulse, snapshot, worst

from fga_mpi.errors import InputError
from fga_mpi.launches.contract import Alone, run_alone
from fga_mpi.launches.fbi.launch import FbiLaunch
from fga_mpi.problem.schema import InitialField, PointSource, Shell, Solver
from fga_mpi.problem.wavelets import Gabor

SOURCE = PointSource("s", (0, 0, 500.0), BURST, force=FORCE)
FAR = outputs([(900, 0, 500)], np.linspace(0, 1, 101))
AXES = [25.0 * np.arange(-16, 17)] * 3
LOSSY = medium_of(layer(0.0, *ROCK, qp=np.array([6.0]), qs=np.array([5.0])), attenuation=True)


def launch(source=SOURCE, medium=None, wanted=FAR, **solver):
    return FbiLaunch(source, medium or medium_of(), wanted, Solver(**solver))


def constant(value):
    return InitialField("field", *AXES, lambda name: np.full((3, 33, 33, 33), value))


@pytest.mark.parametrize(
    "arguments, message",
    [
        ({"wanted": outputs(snapshots=[snapshot(0.12, [-50, 50], 0, 500)])}, r"acts until 0\.2\d* s.*fan"),
        ({"wanted": outputs([(200, 0, 500)], np.linspace(0, 1, 11))}, r"receiver R0 .* 200 m .*fan"),
        ({"medium": medium_of(layer(0.0, *ROCK), layer(560.0, 4000, 2200, 2500))}, r"interface.*\d+% .*fan"),
        ({"medium": medium_of(layer(0.0, [2000, 4000], [1100, 2300], 2300, [0, 1000]))}, r"speed changes.*\d%.*fan"),
        ({"source": replace(SOURCE, wavelet=Gabor(60.0, 0.1, 0.3)), "medium": LOSSY}, r"attenuation takes.*fan"),
        ({"source": pulse(AXES), "medium": medium_of(free_surface=True)}, "straddle"),
        ({"source": pulse(AXES), "medium": medium_of(radius=1e4)}, "flat model"),
        ({"source": pulse(AXES), "wanted": outputs(snapshots=[snapshot(-1, 0, 0, 0)])}, "-1 s"),
        ({"source": pulse([AXES[0], AXES[1][:1], AXES[2]])}, "33 × 1 × 33"),
        ({"source": constant(0.0)}, "zero everywhere"),
        ({"source": constant(np.nan)}, "nan at index"),
        ({"source": Shell("s", 100.0, 5.0, 10.0)}, "sphere"),
    ],
)
def test_refusals_give_numbers_and_a_way_out(arguments, message):
    with pytest.raises(InputError, match=message):
        launch(**arguments)


@pytest.mark.parametrize(
    "source, message",
    [
        (PointSource("s", (0, 0, 500.0), Gabor(0.0, 0.02, 0.05), force=FORCE), "Hz, which travel under 2 wavelengths"),
        (pulse(AXES, sigma=250.0), "cut off"),
        (pulse(AXES, wavenumber=0.11), "nodes to a wavelength"),
    ],
)
def test_warnings(source, message):
    assert any(message in warning and "%" in warning for warning in launch(source).warnings)


def test_a_source_within_reach_gets_no_warning():
    assert not launch().warnings and not launch(pulse(AXES)).warnings


def test_outputs_that_no_wave_reaches_stay_zero():
    sums = run_alone(launch(wanted=outputs([(9e4, 0, 0)], np.linspace(0, 0.3, 11), [snapshot(0.01, 5e4, 0, 0)])))
    assert not sums.traces.any() and not sums.fields[0].any() and not sums.hits.any()


def test_loads_follow_the_pieces_and_any_deal_of_their_rows_gives_one_result():
    wanted = outputs(
        [(700, 0, 500)],
        np.linspace(0, 0.7, 71),
        [snapshot(0.4, np.linspace(-900, 900, 31), 0, np.linspace(-400, 1400, 31))],
    )
    first, second = launch(wanted=wanted, tolerance=0.08), launch(wanted=wanted, tolerance=0.08)
    whole = run_alone(first)
    pieces = [second.decompose(piece) for piece in reversed(range(second.prepare(Alone())))]
    sizes = np.array([len(piece) for piece in pieces])
    assert len(sizes) > 16 and np.corrcoef(sizes[::-1], second.loads)[0, 1] > 0.6
    assert 1 / 3 < second.cost().packets / sizes.sum() < 3
    parts = []
    for rank in range(3):
        for rays in second.propagate(np.vstack(pieces)[rank::3]):
            second.reconstruct(rays)
        parts.append(second.drain())
    assert worst(sum(part.traces[0] for part in parts), whole.traces[0]) < 1e-9
    assert worst(sum(part.fields[0] for part in parts), whole.fields[0]) < 1e-5
    assert sum(part.counts["truncated"] for part in parts) == pytest.approx(whole.counts["truncated"])
