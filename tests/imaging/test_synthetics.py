"""The seismograms that an inversion compares with its data."""

from dataclasses import replace

import numpy as np
import pytest
from imaging_cases import ROCK, two_wells, whole_space

from fga_mpi.config.load import load_config
from fga_mpi.errors import InputError
from fga_mpi.imaging.anchor import Anchor
from fga_mpi.imaging.forward import Survey
from fga_mpi.imaging.signals import Clock
from fga_mpi.models.medium import build_medium
from fga_mpi.problem.schema import Anomaly
from fga_mpi.process.parallel import Ranks

LAYERS = whole_space(layers=[ROCK, {"top": 70, "vp": 2300, "vs": 1330, "rho": 2200}])


def survey_of(**solver):
    config = load_config(two_wells(LAYERS) | {"solver": solver})
    clock = Clock.spanning(0, 0.2, [event.sources[0] for event in config.events], "")
    return Survey(config, clock, Ranks(), inverting=True)


def medium_of(survey, change=0.0):
    """The anomaly is so wide that it scales all speeds alike, but the solver does not know that."""
    return build_medium(replace(survey.config.model, anomalies=(Anomaly((75, 0, 60), 1e4, change),) * bool(change)))


@pytest.mark.parametrize(("change", "limit"), [(1e-5, 0.005), (-0.01, 0.08)])
def test_beams_with_their_error_in_the_start_taken_off_give_the_exact_traces(change, limit):
    survey = survey_of()
    layers = [layer | {key: layer[key] * (1 + change) for key in ("vp", "vs")} for layer in LAYERS["layers"]]
    exact = survey.synthetics(build_medium(load_config(two_wells(whole_space(layers=layers))).model))
    found = Anchor(survey, medium_of(survey)).synthetics(medium_of(survey, change))
    assert (np.linalg.norm(found - exact, axis=(2, 3)) / np.linalg.norm(exact, axis=(2, 3))).max() < limit


@pytest.mark.parametrize(
    ("launch", "change", "telltale"),
    [
        ("auto", 0, "slabs"),
        ("planewave", 0, "slabs"),
        ("fan", 0, "rays"),
        ("auto", 0.01, "rays"),
        ("modes", 0.01, "sectors"),
    ],
)
def test_the_launch_is_the_one_that_is_asked_for(launch, change, telltale):
    survey = survey_of(launch=launch, tolerance=0.1)
    built = Anchor(survey, medium_of(survey)).jobs(medium_of(survey, change))[0].launch()
    built.prepare(Ranks())
    assert telltale in built.settings["seismograms"]


def test_plane_waves_are_refused_in_a_3d_model():
    survey = survey_of(launch="planewave")
    with pytest.raises(InputError, match="not 1-D"):
        Anchor(survey, medium_of(survey)).synthetics(medium_of(survey, 0.01))
