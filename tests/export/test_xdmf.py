"""Snapshots, as ParaView and xarray see them."""

from xml.etree import ElementTree

import h5py
import numpy as np
import pytest
import xarray
from exact_results import command, source, survey, write_exact

AXES = {
    "x": {"start": -3000, "stop": 3000, "count": 7},
    "y": {"start": -1000, "stop": 3000, "count": 5},
    "z": {"start": 5500, "stop": 10500, "count": 6},
}


def items(path, element):
    """The arrays that an XDMF element points to, checked against the shapes that it states."""
    arrays = []
    for item in element.iter("DataItem"):
        name, dataset = item.text.split(":")
        with h5py.File(path.parent / name) as file:
            arrays.append(file[dataset][()])
        assert item.get("Dimensions") == " ".join(map(str, arrays[-1].shape))
    return arrays


def frames(tmp_path):
    assert command("export", tmp_path / "r.h5", "xdmf") == 0
    (path,) = (tmp_path / "r_xdmf").glob("*.xdmf")
    return path, ElementTree.parse(path).findall("Domain/Grid/Grid")


def test_an_explosion_moves_outward_in_east_north_and_up(tmp_path):
    write_exact(tmp_path / "r.h5", survey(snapshots=[{"name": "<a>.b&", "times": [0.7, 0.8], **AXES}]))
    path, grids = frames(tmp_path)
    assert [float(grid.find("Time").get("Value")) for grid in grids] == [0.7, 0.8]
    east, north, up = items(path, grids[0].find("Geometry"))
    (motion,) = items(path, grids[0].find("Attribute[@Name='displacement']"))
    away = np.stack(np.meshgrid(up + 8000, north, east, indexing="ij")[::-1], -1)
    assert np.abs(np.cross(away, motion)).max() < 1e-6 * np.abs(away * motion).max()
    assert motion[-1, 3, 1, 2] > 0 and (east[1], north[3], up[-1]) == (0, 0, -5500)


def test_on_a_sphere_down_points_to_the_centre(tmp_path):
    axes = {"latitude": {"start": 10, "stop": 40, "count": 4}, "longitude": {"start": 0, "stop": 90, "count": 3}}
    document = survey(snapshots=[{"times": [1], **axes, "depth": 1e6}])
    document["model"] = {"geometry": "sphere", "layers": document["model"]["layers"]}
    document["sources"] = [source() | {"position": {"latitude": 0, "longitude": 0, "depth": 1e5}}]
    del document["receivers"], document["seismograms"]
    write_exact(tmp_path / "r.h5", document)
    with h5py.File(tmp_path / "r.h5", "r+") as file:
        file["snapshots/snapshot1/displacement"][0, 0] = np.reshape([0, 0, 1], (3, 1, 1, 1)) * np.ones((4, 3, 1))
    path, (grid,) = frames(tmp_path)
    (points,), (motion,) = items(path, grid.find("Geometry")), items(path, grid.find("Attribute"))
    assert motion.reshape(-1, 3) == pytest.approx(-points / 5371e3, abs=1e-6)


def test_a_snapshot_opens_in_xarray_with_its_coordinates(tmp_path):
    write_exact(tmp_path / "r.h5", survey(snapshots=[{"name": "box", "times": [0.7, 0.8], **AXES}]))
    with xarray.open_dataset(
        tmp_path / "r.h5", group="snapshots/box", engine="h5netcdf", decode_timedelta=False
    ) as box:
        assert box.displacement.dims == ("events", "time", "component", "x", "y", "z")
        assert (box.z.units, box.displacement.units) == ("m", "m")
        assert box.displacement.sel(events="blast", time=0.7, component="down", x=0, y=0, z=5500) < 0
