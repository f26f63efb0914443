"""An output is refused before any work if writing it would fail or do harm."""

import pytest

from fga_mpi.errors import InputError
from fga_mpi.io import staging


def test_a_file_that_the_input_names_is_not_overwritten_even_through_a_link(toy, tmp_path):
    (tmp_path / "stations.csv").write_text("name,x,y,z\nA,900,0,10\n")
    (tmp_path / "link.h5").symlink_to("stations.csv")
    with pytest.raises(InputError, match="would overwrite the input .*stations.csv"):
        toy.run_here(toy.write_input(tmp_path, receivers={"file": "stations.csv"}, output="link.h5"))


@pytest.mark.parametrize(
    ("output", "cause"), [(".", "is a folder"), ("input.yaml/a.h5", "not a folder"), ("x" * 250, "too long")]
)
def test_an_output_that_cannot_be_written_is_refused(toy, tmp_path, output, cause):
    with pytest.raises(InputError, match=cause):
        toy.run_here(toy.write_input(tmp_path, output=output))
    assert not toy.ToyLaunch.calls


def test_missing_folders_are_made(toy, tmp_path):
    assert toy.run_here(toy.write_input(tmp_path, output="a/b/result.h5")).is_file()


def test_a_second_run_leaves_the_first_ones_files_alone(toy, tmp_path, monkeypatch):
    monkeypatch.setattr(staging, "LOCK_PATIENCE", 0)
    (tmp_path / "result.h5.partial").write_text("in hand")
    with staging.claimed(tmp_path / "result.h5"), pytest.raises(InputError, match="another run is writing"):
        toy.run_here(toy.write_input(tmp_path))
    assert (tmp_path / "result.h5.partial").read_text() == "in hand"
