"""The merged parts of a job array equal the result of one run."""

import h5py
import numpy as np
import pytest
import yaml

from fga_mpi.errors import InputError
from fga_mpi.io import merge
from fga_mpi.io.layout import add_axis, add_data
from fga_mpi.io.merge import merge_results


@pytest.fixture
def part(toy, tmp_path):
    def part(number, *overrides):
        output = f"output={tmp_path / f'part{number}.h5'}"
        return toy.run_here(toy.write_input(tmp_path), f"select.part={number}", "select.of=2", output, *overrides)

    return part


def contents(path):
    found = {}

    def note(name, item):
        if isinstance(item, h5py.Dataset) and name.split("/")[0] not in ("timing", "cpu_time", "work", "notes"):
            axes = [scale.name for axis in item.dims for scale in axis.values()]
            found[name] = item[...], item.attrs.get("units"), axes, item.is_scale

    with h5py.File(path) as file:
        file.visititems(note)
        config = yaml.safe_load(file.attrs["config"])
        return found, dict(file["work"].attrs), dict(file["seismograms"].attrs), config | {"output": None}


@pytest.mark.parametrize("block", [1 << 26, 200])
def test_parts_in_any_order_give_the_whole(toy, part, tmp_path, monkeypatch, block):
    monkeypatch.setattr(merge, "_BLOCK_BYTES", block)
    merge_results([part(2), part(1)], tmp_path / "all.h5")
    np.testing.assert_equal(contents(tmp_path / "all.h5"), contents(toy.run_here(tmp_path / "input.yaml")))


def test_the_kernels_of_every_part_are_kept_with_their_axes(part, tmp_path):
    paths = [part(1), part(2)]
    for index, path in enumerate(paths):
        with h5py.File(path, "r+") as file:
            group = file.create_group(f"kernels/k{index}")
            add_axis(group, "x", [0.0, index + 1], "m")
            add_data(group, "vp", [index, 7.0], ["x"], "s/m^3")
    merge_results(paths, tmp_path / "all.h5")
    with h5py.File(tmp_path / "all.h5") as file:
        assert file["kernels/k0/vp"][0] == 0 and file["kernels/k1/vp"].dims[0][0][1] == 2


def test_a_missing_part_is_named(part, tmp_path, capsys):
    merge_results([part(1)], tmp_path / "all.h5")
    assert "not in the merged result: 2" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("change", "cause"), [("model.layers.0.vp=2100", "model"), ("receivers.0.position=[1,2,3]", "/receivers/position")]
)
def test_results_that_differ_in_more_than_events_are_refused(part, tmp_path, change, cause):
    with pytest.raises(InputError, match=f"differ in {cause}"):
        merge_results([part(1), part(2, change)], tmp_path / "all.h5")
    assert not list(tmp_path.glob("all*"))


def test_bad_lists_of_files_are_refused(part, tmp_path):
    first, output = part(1), tmp_path / "all.h5"
    for paths, target, cause in [
        ([first, first], output, "event 'one' is in both"),
        ([first, tmp_path / "input.yaml"], output, "not a complete result"),
        ([first, tmp_path / "absent.h5"], output, "no such file"),
        ([first], first, "would overwrite"),
    ]:
        with pytest.raises(InputError, match=cause):
            merge_results(paths, target)
