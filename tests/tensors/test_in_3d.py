"""Tensors in 3-D models."""

import h5py
import numpy as np
import pytest
import yaml
from quake_data import misses

import fga_mpi
from fga_mpi.sources import tensor_parts as parts
from fga_mpi.sources.mechanisms import double_couple


@pytest.mark.parametrize("depths", [[2000], list(range(1100, 3000, 300))])
def test_beams_in_a_3d_model_from_the_source_and_from_the_stations(tmp_path, capsys, depths):
    layers = [{"vp": 5000, "vs": 2900, "rho": 2600}]
    anomaly = {"center": [1500, 0, 1500], "sigma": 1500, "amplitude": -0.05}
    places = [[4000, 500, 0], [-1000, 3800, 500], [-3000, -2500, 4500], [1500, -4000, 1000]]
    common = {"model": {"free_surface": False, "layers": layers, "anomalies": [anomaly]}}
    common |= {"receivers": [{"position": place} for place in places], "solver": {"launch": "fan", "tolerance": 0.05}}
    wavelet, true = {"kind": "ricker", "frequency": 15}, double_couple(20, 50, 110, 1e12)
    source = {"position": [0, 0, 2000], "strike": 20, "dip": 50, "rake": 110, "m0": 1e12, "wavelet": wavelet}
    seismograms = {"time": {"start": 0, "stop": 2.4, "count": 481}}
    fga_mpi.run(common | {"sources": [source], "seismograms": seismograms}, tmp_path / "data.h5", quiet=True)
    section = {"data": str(tmp_path / "data.h5"), "epicentre": {"x": 0, "y": 0}, "depths": depths, "wavelet": wavelet}
    section |= {"band": [8, 25], "window": [0.5, 2.2], "resamples": 0}
    result = fga_mpi.run(common | {"source_inversion": section}, tmp_path / "result.h5")
    assert ("reciprocity" in capsys.readouterr().out) == (len(depths) > 1)
    angle, magnitude = misses(result, true)
    assert angle < 3 and magnitude < 0.02 and result["source_inversion/depth"] == 2000


def test_the_tomographic_crust_by_spectral_elements(tmp_path, shared):
    case = shared / "cases" / "three_d" / "tomographic"
    document = yaml.safe_load((case / "input.yaml").read_text())
    (source,), time = document.pop("sources"), document.pop("seismograms")["time"]
    document["model"]["perturbation"] = str(case / "perturbation.h5")
    with h5py.File(tmp_path / "data.h5", "w") as file:
        group = file.create_group("seismograms")
        group.update(events=["S"], receivers=[receiver["name"] for receiver in document["receivers"]])
        group.update(time=np.linspace(time["start"], time["stop"], time["count"]))
        group["displacement"] = np.load(case / "reference.npz")["traces"]
    section = {"data": str(tmp_path / "data.h5"), "units": "m", "epicentre": {"x": 0, "y": 0}}
    section |= {"depths": [source["position"][2]], "wavelet": source["wavelet"], "constraint": "deviatoric"}
    section |= {"band": [0.3, 0.8], "window": [0, 12], "max_shift": 0.1}
    document |= {"receivers": document["receivers"][:6], "solver": {"tolerance": 0.03}, "source_inversion": section}
    result = fga_mpi.run(document, tmp_path / "result.h5", quiet=True)
    elements = np.array([source["moment"].get(key, 0) for key in ("xx", "yy", "zz", "xy", "xz", "yz")])
    angle, magnitude = misses(result, parts.from_elements(elements))
    assert np.cos(np.radians(angle)) > 0.97 and magnitude < 0.08
