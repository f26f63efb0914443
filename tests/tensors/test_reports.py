"""What is quoted of a tensor, against ObsPy; and the exports, which run as input."""

import numpy as np
import pytest
import quake_data as quake
from exact_results import command
from quake_data import obspy
from sensor_runs import worst

import fga_mpi
from fga_mpi.plot.mechanism import draw_ball
from fga_mpi.sources import tensor_parts as parts
from fga_mpi.sources.mechanisms import double_couple, from_up_south_east


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    folder = tmp_path_factory.mktemp("quake")
    quake.save(quake.stream(noise=0.02), folder)
    return quake.invert(folder, units="m", event="<a> $b$")


def test_planes_and_axes_agree_with_obspy():
    from obspy.imaging import beachball

    for angles in np.random.default_rng(2).uniform((0, 5, -175), (360, 85, 175), (30, 3)):
        tensor = double_couple(*angles, 1e15)
        other = np.array(beachball.aux_plane(*angles))
        assert parts.nodal_planes(tensor) == pytest.approx(np.array(sorted([tuple(angles), tuple(other)])), abs=1e-4)
        axes = beachball.mt2axes(beachball.MomentTensor(parts.to_up_south_east(tensor), 0))
        assert parts.principal_axes(tensor)[:, 1:] == pytest.approx(
            np.array([[a.strike, a.dip] for a in axes]), abs=1e-4
        )
        assert from_up_south_east(*parts.to_up_south_east(tensor)) == pytest.approx(tensor)


@pytest.mark.parametrize(
    ("values", "shares"),
    [((1, 0, -1), (0, 0, 1)), ((-1, -1, -1), (-1, 0, 0)), ((2, -1, -1), (0, 1, 0)), ((3, 1, 1), (5 / 9, 4 / 9, 0))],
)
def test_shares_of_the_textbook_sources(values, shares):
    assert parts.shares_of(np.diag(values).astype(float)) == pytest.approx(shares)


def test_the_ball_is_filled_around_the_tension_axis():
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    canvas = FigureCanvasAgg(Figure((1, 1), 100))
    draw_ball(canvas.figure.add_axes((0, 0, 1, 1)), double_couple(0, 90, 0, 1.0), "black")  # T is to the north-east
    canvas.draw()
    assert np.asarray(canvas.buffer_rgba())[[30, 30, 70, 70], [70, 30, 30, 70], 0].tolist() == [0, 255, 0, 255]


@pytest.mark.parametrize(("form", "name"), [("quakeml", "event.xml"), ("cmtsolution", "CMTSOLUTION")])
def test_an_export_runs_as_input_and_gives_the_same_synthetics(result, tmp_path, form, name):
    for _ in range(2):  # the second replaces the first
        assert command("export", result.path, form, "-o", tmp_path) == 0
    time = result["seismograms/time"]
    seismograms = {"time": {"start": time[0], "stop": time[-1], "count": len(time)}, "band": [0.03, 0.1]}
    document = quake.forward(sources={"file": str(tmp_path / name)}, seismograms=seismograms)
    again, found = fga_mpi.run(document, tmp_path / "again.h5", quiet=True), result["seismograms/displacement"]
    assert worst(again["seismograms/displacement"], found) < 0.01
    (event,) = obspy.read_events(str(tmp_path / name))
    assert abs(event.preferred_origin().time - quake.ORIGIN) < 1e-4 and event.preferred_origin().depth == 9000
    assert event.focal_mechanisms[0].moment_tensor.tensor.m_rr == pytest.approx(result["source_inversion/moment"][2])
    if form == "quakeml":
        from obspy.io.quakeml.core import _validate

        assert _validate(str(tmp_path / name))


def test_info_and_plot(result, tmp_path, capsys):
    assert command("info", result.path) == command("plot", result.path, "mechanism", "-o", tmp_path / "page.png") == 0
    text = capsys.readouterr().out
    assert "Mw 4.00 ± " in text and "depth of 9.0 ± " in text and text.count("strike") == 2 and "NO.F" in text
    assert (tmp_path / "page.png").stat().st_size > 50_000
