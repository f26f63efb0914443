"""The commands that open the page on clusters run as they are written."""

from test_manual import ROOT, follow

import fga_mpi


def test_a_run_is_forecast_made_and_timed_on_two_ranks(tmp_path):
    (tmp_path / "jobs").symlink_to(ROOT / "jobs")
    printed = follow("docs/clusters.md", tmp_path)
    assert "on 2 ranks, once the code is compiled" in printed and (tmp_path / "out" / "scaling.png").exists()
    assert len(fga_mpi.open_result(tmp_path / "fault.h5")["work/rank"]) == 2
    (row,) = (line.split(" | ") for line in printed.splitlines() if line.startswith("| `quake` | 4 |"))
    assert float(row[5]) < 1e-5  # the difference from one rank's result
