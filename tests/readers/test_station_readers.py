"""STATIONS, CSV and StationXML."""

import contextlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from input_samples import ROCK, SAVINGS, load, load_sphere, refused, write

from fga_mpi.errors import InputError

STATIONS = "007 XX 1200.5 -3400.25 99.0 0.0\nB2 XX 5600.0 7800.0 0.0 12.5\n"
CSV = "network,station,x,y,z\nXX,007,1200.5,-3400.25,0\nXX,B2,5600,7800,12.5\n"
EXPECTED = [("XX.007", (1200.5, -3400.25, 0)), ("XX.B2", (5600, 7800, 12.5))]


@pytest.fixture
def receivers_of(tmp_path):
    def read(text, model=None, **keys):
        config = load(
            model={"layers": [ROCK], **(model or {})}, receivers={"file": write(tmp_path / "list", text), **keys}
        )
        return [(receiver.name, receiver.position) for receiver in config.receivers]

    return read


@pytest.mark.parametrize("saving", SAVINGS)
@pytest.mark.parametrize("text", [STATIONS, CSV], ids=["stations", "csv"])
def test_saving_does_not_change_a_list(receivers_of, text, saving):
    assert receivers_of(SAVINGS[saving](text)) == EXPECTED


@pytest.mark.parametrize(
    "text",
    [
        STATIONS.replace(" ", "\t").replace(".", ","),
        STATIONS.replace(" ", ";").replace(".", ","),
        STATIONS.replace(" ", ", ").replace("5600.0", "5.6D3"),
        "Survey of 2020\n" + STATIONS,
        "# station network latitude longitude elevation burial\n" + STATIONS,
        "Station Network Latitude Longitude Elevation Burial\n" + STATIONS,
        "sep=;\nA title;;;;\n;;;;\n" + CSV.upper().replace(",", ";").replace(".", ","),
        CSV.replace(",", "\t"),
        CSV.replace(",", " ").replace(" z", " depth [m]"),
        'Site,East (km),North_m,Depth,Code,Net\n"a, b",-3.40025,"1200,5",0,007,XX\n"c\nd",7.8,5600,12.5,B2,XX\n',
    ],
)
def test_layout_does_not_change_a_list(receivers_of, text):
    assert receivers_of(text) == EXPECTED


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (STATIONS + STATIONS, "list:3: duplicate receiver name 'XX.007', first at .*list:1"),
        (STATIONS.replace(" 12.5", ""), "list:2: 5 columns"),
        (STATIONS.replace("1200.5", "12OO"), "list:1: latitude is '12OO'"),
        (STATIONS.replace("B2", "../B2"), "cannot be a name"),
        ("A XX 12.0 34.0 0 0\n", "degrees or metres"),
        (CSV.replace("12.5", "12,5"), "list:3: 6 columns"),
        (CSV.replace("5600", '"5,600"'), "decimals or thousands"),
        (CSV.replace(",z", ",z (miles)"), "unit"),
        (CSV.replace(",z", ",north"), "mean the same"),
        (CSV + ",Total,6800.5,4399.75,12.5\n", "summary"),
        (CSV.replace("B2", "Süd").encode("cp1252"), "UTF-8"),
        ("x,y\n", "no station"),
        pytest.param(STATIONS * 500_001, "1000002 lines, past the limit", id="long"),
    ],
)
def test_a_bad_list_is_refused_whole(receivers_of, text, message):
    with refused(message):
        receivers_of(text)


def test_burial_counts_from_the_surface_and_z_from_zero(receivers_of):
    model = {"layers": [ROCK | {"top": -100}]}
    assert [receivers_of(text, model)[1][1][2] for text in (STATIONS, CSV)] == [-87.5, 12.5]


def test_length_unit_does_not_reach_into_a_table(tmp_path):
    with refused("Put the unit in its heading"):
        load(length_unit="km", model={"name": "prem"}, receivers={"file": write(tmp_path / "r.csv", CSV)})


def test_numbers_near_the_origin_are_degrees(receivers_of):
    pytest.importorskip("pyproj")
    ((_, position),) = receivers_of("A XX 45.1 7.0 0 0\n", {"origin": {"latitude": 45, "longitude": 7}})
    assert position == pytest.approx((11113.3, 0, 0), abs=0.1)
    with refused("degrees or metres"):
        receivers_of("A XX 1.0 2.0 0 0\n", {"origin": {"latitude": 0, "longitude": 0}})


def test_fdsn_text(tmp_path):
    text = "#Network | Station | Latitude | Longitude | Elevation | SiteName\nIU|AB|34.9|-106.4|1850.0|A town, far\n"
    config = load_sphere(receivers={"file": write(tmp_path / "r.txt", text)})
    assert (config.receivers[0].name, config.receivers[0].position) == ("IU.AB", (34.9, -106.4, 0))
    assert "elevations are not used" in config.notes[1]


@given(st.lists(st.tuples(*[st.floats(-1e6, 1e6)] * 3), min_size=1, max_size=5), st.sampled_from(",;\t |"))
def test_written_positions_come_back(receivers_of, points, separator):
    rows = [("x", "y", "z"), *([repr(value) for value in point] for point in points)]
    text = "\n".join(separator.join(row) for row in rows)
    assert [position for _, position in receivers_of(text.replace(".", ",") if separator == ";" else text)] == points


@given(st.sampled_from([STATIONS, CSV]), st.integers(0, 70), st.integers(0, 3), st.text('0 9e.-,;"\tx', max_size=4))
def test_no_edit_within_a_line_drops_a_station_in_silence(receivers_of, text, start, cut, inserted):
    if "\n" not in text[start : start + cut]:
        with contextlib.suppress(InputError):
            found = receivers_of(text[:start] + inserted + text[start + cut :])
            assert len(found) == 2 and np.isfinite([position for _, position in found]).all()


def test_stationxml_keeps_every_place_of_a_station(tmp_path):
    obspy = pytest.importorskip("obspy.core.inventory")
    channels = [obspy.Channel(f"BH{c}", place, 1, 2, 0, z) for place, z in (("00", 90), ("10", 0)) for c in "ZN"]
    stations = [obspy.Station("A", 1, 2, 0, channels), obspy.Station("B", 3, 4, 0), obspy.Station("B", 3, 4, 0)]
    obspy.Inventory([obspy.Network("XX", stations)]).write(tmp_path / "s.xml", "STATIONXML")
    found = [(r.name, r.position) for r in load_sphere(receivers={"file": tmp_path / "s.xml"}).receivers]
    assert found == [("XX.A.00", (1, 2, 90)), ("XX.A.10", (1, 2, 0)), ("XX.B", (3, 4, 0))]


def test_real_stationxml_matches_obspy(shared):
    path = shared / "files/IRIS_single_channel.stationxml.xml"
    peer = pytest.importorskip("obspy").read_inventory(path)[0][0][0]
    (receiver,) = load_sphere(receivers={"file": path}).receivers
    assert (receiver.name, receiver.position) == ("IU.ANMO", (peer.latitude, peer.longitude, peer.depth))


@pytest.mark.parametrize(("name", "loader"), [("STATIONS_halfspace", load), ("STATIONS_socal", load_sphere)])
def test_real_stations(shared, name, loader):
    rows = np.loadtxt(shared / "files" / name, str)
    receivers = loader(receivers={"file": shared / "files" / name}).receivers
    assert [[receiver.station, receiver.network] for receiver in receivers] == rows[:, :2].tolist()
    assert np.array_equal([receiver.position for receiver in receivers], rows[:, [2, 3, 5]].astype(float))
