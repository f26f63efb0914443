"""YAML as people write it, its limits, and overrides."""

import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st
from input_samples import SAVINGS, TEXT, load, refused, source, write

from fga_mpi.config.load import load_config
from fga_mpi.errors import InputError

SPELLINGS = SAVINGS | {
    "tab for 2": lambda text: text.replace("  ", "\t"),
    "tab for 4": lambda text: text.replace("    ", "\t"),
    "letter case": lambda text: text.replace("vp", "Vp").replace("model", "MODEL").replace("ricker", "Ricker"),
    "decimal comma": lambda text: text.replace("1800.5", "1800,5"),
    "quoted number": lambda text: text.replace("1800.5", "\u201c1800.5\u201d"),
    "markers": lambda text: f"---\n{text}...\n---\n",
}


@pytest.fixture
def load_text(tmp_path):
    return lambda text, *overrides: load_config(write(tmp_path / "in.yaml", text), overrides)


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_spelling_does_not_change_the_input(load_text, spelling):
    assert load_text(SPELLINGS[spelling](TEXT)).resolved == load_text(TEXT).resolved


def test_exponents_are_numbers_and_names_stay_text(load_text):
    config = load_text(TEXT.replace("S1", "007").replace("R1", "NO"))
    assert config.events[0].sources[0].force.tolist() == [1e6, 0, 1e6]
    assert (config.events[0].name, config.receivers[0].name) == ("007", "NO")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("frequency", "frequncy", r"in.yaml:12: unknown key 'frequncy'.*Did you mean 'frequency'"),
        ("1800.5", ".nan", r"in.yaml:4: .*vp is '.nan'.*finite"),
        ("1800.5", "1e999", "finite"),
        ("1800.5", "1,800", "thousands"),
        ("1800.5", "[1, 2, 3]", "3 values"),
        ("vp: 2000", "vp: 2000,5", "decimals with a point"),
        ("vp: 2000", "vp:2000", "space after the colon"),
        ("vs: 1000", "vs: 1000\n      VS: 900", r"in.yaml:6: duplicate key 'VS', first at .*:5"),
        ("count: 301", "count: 30.5", "whole number"),
        ("count: 301", "count: 1e12", "at most"),
        ("[150, 0, 4]", "[150, 0, 4", r"in.yaml:14: not valid YAML"),
        ("S1", "../S1", "cannot be a name"),
        ("S1", "!!python/name:os.getcwd ''", "tag"),
        ("S1", "&a [*a]", "alias"),
        ("receivers:", "---\nreceivers:", "second YAML document"),
        ("S1", "[" * 30 + "]" * 30, "nested deeper"),
        ("S1", "[" * 100_000, "nest"),
    ],
    ids=lambda value: value[:20],
)
def test_a_fault_is_named_with_its_place(load_text, old, new, message):
    with refused(message):
        load_text(TEXT.replace(old, new))


def test_aliases_and_merges_are_independent_copies(load_text):
    text = TEXT.replace("- {top: 100,", "- &rock {top: 100,").replace(
        "sources:", "    - {<<: *rock, top: 300}\nsources:"
    )
    layers = load_text(text, "model.layers.1.vp=2500").model.layers
    assert [(layer.top, layer.vp[0]) for layer in layers[1:]] == [(100, 2500), (300, 2000)]


def test_aliases_cannot_expand_without_bound(load_text):
    levels = [f"a{i + 1}: &a{i + 1} [{', '.join([f'*a{i}'] * 30)}]" for i in range(9)]
    with refused("aliases expanded"):
        load_text("\n".join(["a0: &a0 [1, 2, 3]", *levels]))


def test_files_that_are_no_input(load_text, tmp_path):
    for content, message in [("", "empty"), (b"\x89HDF\0\0\0\1" * 9, "binary"), ("#" * 9_000_000, "limit of 8 MB")]:
        with refused(message):
            load_text(content)
    with refused("cannot be read"):
        load_config(tmp_path / "absent.yaml")


def test_overrides_reach_by_key_index_and_name():
    config = load(
        "solver.phases=[P, pP]",
        "sources[0].wavelet={kind: step, sigma: 2}",
        "sources.B.position.2=7",
        "seismograms.band=null",
        sources=[source(name="A"), source(name="B")],
    )
    assert config.solver.phases == ("P", "pP")
    assert config.events[0].sources[0].wavelet.sigma == 2
    assert config.events[1].sources[0].position == (0, 0, 7)


@pytest.mark.parametrize(
    ("override", "message"),
    [("solver", "key.path=value"), ("solver.tolerence=1", "--set.*'tolerance'"), ("sources.5.name=A", "no member")],
)
def test_a_bad_override_is_named(override, message):
    with refused(message):
        load(override)


def test_paths_count_from_the_file_but_in_overrides_from_the_working_folder(load_text, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path.parent)
    assert load_text(TEXT).output == tmp_path / "result.h5"
    assert load_text(TEXT, "output=a.h5").output == tmp_path.parent / "a.h5"


@given(st.integers(0, len(TEXT)), st.integers(0, 8), st.text("[]{}:,-&*!|>?'\"#\t\n 0e.x\0é", max_size=5))
def test_any_edit_loads_or_is_refused(tmp_path, start, cut, inserted):
    with contextlib.suppress(InputError):
        config = load_config(write(tmp_path / "in.yaml", TEXT[:start] + inserted + TEXT[start + cut :]))
        assert load_config(config.resolved).resolved == config.resolved
