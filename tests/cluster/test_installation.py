"""The package works away from the checkout. The installations borrow this Python's dependencies."""

import os
import shutil
import sys
import zipfile

import pytest
from cluster_tools import ROOT, assert_same_result, attribute, execute, require

OFFLINE = ("--no-deps", "--no-index", "--no-build-isolation", "--disable-pip-version-check")
CLUTTER = shutil.ignore_patterns("__pycache__", "*.png", "*.partial", "*.checkpoint*", "*.lock")


def pip(*arguments):
    execute(sys.executable, "-m", "pip", *arguments, *OFFLINE)


def files_in(folder):
    return {
        path.relative_to(folder).as_posix(): path.stat().st_mtime_ns for path in folder.rglob("*") if path.is_file()
    }


@pytest.fixture(scope="module")
def sources(tmp_path_factory):
    """A copy to build from, because a build leaves files behind."""
    folder = tmp_path_factory.mktemp("sources")
    for name in ("fga_mpi", "inputs"):
        shutil.copytree(ROOT / name, folder / name, ignore=CLUTTER)
    for name in ("setup.cfg", "setup.py", "pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, folder)
    return folder


@pytest.fixture(scope="module")
def wheel(sources, tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    pip("wheel", sources, "--wheel-dir", folder)
    return next(folder.glob("*.whl"))


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """One place for both installations and their cache, so that the code is compiled once."""
    return tmp_path_factory.mktemp("home")


def test_the_wheel_holds_every_module_table_and_example(sources, wheel):
    expected = {f"fga_mpi/{name}" for name in files_in(sources / "fga_mpi")}
    expected |= {f"fga_mpi/examples/{name}" for name in files_in(sources / "inputs")}
    with zipfile.ZipFile(wheel) as archive:
        assert {name for name in archive.namelist() if ".dist-info/" not in name} == expected
    assert "fga_mpi/py.typed" in expected


@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_a_read_only_installation_runs_an_example_and_caches_its_code(origin, wheel, home, tmp_path, mpirun):
    if origin == "git":
        require(shutil.which("git") and (ROOT / ".git").exists(), "a git checkout")
    site, cache = home / "site", home / "cache"
    pip("install", wheel if origin == "wheel" else f"git+{ROOT.as_uri()}", "--upgrade", "--target", site)
    env = {"PYTHONPATH": site, "XDG_CACHE_HOME": cache, "NUMBA_CACHE_DIR": ""}
    found = execute(sys.executable, "-c", "import fga_mpi; print(fga_mpi.__file__)", env=env, cwd=tmp_path)
    assert found.stdout.startswith(f"{site}{os.sep}")

    installed = files_in(site)
    execute("chmod", "-R", "a-w", site)
    try:
        execute(site / "bin" / "fga-mpi", "init", env=env, cwd=tmp_path)
        done = mpirun(2, "-m", "fga_mpi", "input.yaml", "-o", "two.h5", env=env, cwd=tmp_path)
        assert done.returncode == 0, done.stderr
        compiled = files_in(cache)
        execute(site / "bin" / "fga-mpi", "input.yaml", "-o", "one.h5", env=env, cwd=tmp_path)
    finally:
        execute("chmod", "-R", "u+w", site)

    assert attribute(tmp_path / "two.h5", "ranks") == 2
    assert_same_result(tmp_path / "two.h5", tmp_path / "one.h5")
    assert files_in(site) == installed  # permissions do not stop root
    assert any(name.endswith(".kernel") for name in compiled)
    assert files_in(cache) == compiled
