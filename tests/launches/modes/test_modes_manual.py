"""The commands of docs/modes.md run as they are written."""

import re
from pathlib import Path

import numpy as np
from exact_results import command

import fga_mpi


def test_the_how_to(tmp_path, monkeypatch):
    page = (Path(__file__).resolve().parents[3] / "docs/modes.md").read_text(encoding="utf-8")
    text, commands = re.search(r"<<'END'\n(.*?)^END\n(.*?)^```", page, re.M | re.S).groups()
    monkeypatch.chdir(tmp_path)
    Path("basin.yaml").write_text(text, encoding="utf-8")
    for line in commands.splitlines():
        assert command(*line.split()[1:]) == 0
    assert Path("basin_plots/section.Q.png").exists()
    # The slow body and the dipping floor delay every record against that of the flat layers, by under half a period.
    flat = fga_mpi.run("basin.yaml", "flat.h5", overrides=["model.anomalies=[]", "model.layers.1.slope=[0, 0]"])
    name = "seismograms/displacement"
    for found, plain in zip(fga_mpi.open_result("basin.h5")[name][0], flat[name][0], strict=True):
        fit = sum(np.correlate(one, other, "full") for one, other in zip(found, plain, strict=True))
        assert 0 < 0.05 * (fit.argmax() - 240) < 0.5
