"""The templates in slurm/, under a real sbatch."""

import sys
from pathlib import Path

import h5py
import pytest
from cluster_tools import (
    OPEN_MPI_SETTINGS,
    ROOT,
    assert_same_result,
    attribute,
    eventually,
    execute,
    program,
    require,
    write_input,
)
from loopback_slurm import running_slurm

pytestmark = pytest.mark.cluster

TEMPLATES = ROOT / "slurm"
AWKWARD = 'it\'s a $(touch gotcha); `touch gotcha` * "name"'
LAUNCHERS = {
    "MPICH under srun": {"SLURM_MPI_TYPE": "pmi2"},
    "Open MPI under srun": {**OPEN_MPI_SETTINGS, "SLURM_MPI_TYPE": "pmix"},
    "Open MPI under mpirun": {**OPEN_MPI_SETTINGS, "FGA_MPI_LAUNCHER": "mpirun.openmpi --oversubscribe"},
}


def environment(launcher="MPICH under srun", **extra):
    require(Path(sys.executable).with_name("mpiexec.hydra").exists(), "the mpich extra")
    if "Open MPI" in launcher:
        program("mpirun.openmpi")
    return {"FGA_MPI_PYTHON": sys.executable, **LAUNCHERS[launcher], **extra}


def logs(folder):
    return "".join(path.read_text() for path in sorted(folder.glob("slurm-*.out")))


def solve_alone(source):
    execute(sys.executable, "-m", "fga_mpi", source, "-o", source.with_name("alone.h5"))
    return source.with_name("alone.h5")


@pytest.fixture(scope="module")
def cluster():
    with running_slurm() as slurm:
        yield slurm


@pytest.fixture
def slurm(cluster):
    yield cluster
    cluster.clear()


@pytest.fixture(scope="module")
def short(tmp_path_factory):
    source = write_input(tmp_path_factory.mktemp("short") / f"{AWKWARD}.yaml", events=3)
    return source, solve_alone(source)


@pytest.fixture(scope="module")
def long(tmp_path_factory):
    """A run that is still going long after its first checkpoint."""
    source = write_input(
        tmp_path_factory.mktemp("long") / "input.yaml", events=150, solver={"checkpoint_interval": 0.1}
    )
    return source, solve_alone(source)


def warn_of_time_limit(slurm, job, result):
    """What SLURM does for --signal=B:USR1, without the wait of a minute."""
    checkpoint = Path(f"{result}.checkpoint")
    eventually(lambda: checkpoint.exists() or slurm.field(job, "JobState") in ("FAILED", "COMPLETED"), "a checkpoint")
    slurm("scancel", "--batch", "--signal=USR1", job)


@pytest.mark.parametrize("launcher", LAUNCHERS)
def test_one_run_with_names_that_stay_text(slurm, short, tmp_path, launcher):
    result = tmp_path / f"{AWKWARD}.h5"
    job = slurm.submit(TEMPLATES / "run.sbatch", short[0], "-o", result.name, env=environment(launcher), cwd=tmp_path)
    slurm.finish()
    assert slurm.field(job, "JobState") == "COMPLETED", logs(tmp_path)
    assert attribute(result, "ranks") == 2
    assert_same_result(result, short[1])
    assert not (tmp_path / "gotcha").exists()


def test_srun_without_a_process_manager_is_caught(slurm, short, tmp_path):
    env = environment(SLURM_MPI_TYPE="none")
    job = slurm.submit(TEMPLATES / "run.sbatch", short[0], "-o", "result.h5", env=env, cwd=tmp_path)
    slurm.finish()
    assert slurm.field(job, "JobState") == "FAILED"
    assert "--mpi=" in logs(tmp_path)
    assert not (tmp_path / "result.h5").exists()


def test_a_run_that_is_out_of_time_goes_on_when_submitted_again(slurm, long, tmp_path):
    arguments, result = (TEMPLATES / "run.sbatch", long[0], "-o", "result.h5"), tmp_path / "result.h5"
    job = slurm.submit(*arguments, env=environment("Open MPI under mpirun"), cwd=tmp_path)
    warn_of_time_limit(slurm, job, result)
    slurm.finish()
    assert "stopped by SIGUSR1" in logs(tmp_path) and not result.exists()

    slurm.submit(*arguments, env=environment(), cwd=tmp_path)
    slurm.finish()
    assert_same_result(result, long[1])
    with h5py.File(result) as resumed:
        assert resumed["work/packets"][...].sum() < resumed["work"].attrs["packets"]


def test_an_array_over_events_merges_to_the_single_run(slurm, short, tmp_path):
    result = tmp_path / f"{AWKWARD}.h5"
    slurm("bash", TEMPLATES / "submit_events.sh", short[0], result.name, 2, "-n2", env=environment(), cwd=tmp_path)
    slurm.finish()
    assert result.exists(), logs(tmp_path)
    assert_same_result(result, short[1])
    assert not (tmp_path / "gotcha").exists()


def test_a_failed_array_leaves_no_merge_waiting(slurm, tmp_path):
    slurm("bash", TEMPLATES / "submit_events.sh", "missing.yaml", "all.h5", 1, "-n1", env=environment(), cwd=tmp_path)
    slurm.finish()
    assert "missing.yaml" in logs(tmp_path)
    assert not (tmp_path / "all.h5").exists()


def test_the_inversion_template_requeues_itself_until_done(slurm, long, tmp_path):
    job = slurm.submit(TEMPLATES / "inversion.sbatch", long[0], "-o", "result.h5", env=environment(), cwd=tmp_path)
    warn_of_time_limit(slurm, job, tmp_path / "result.h5")
    slurm.finish()
    assert (slurm.field(job, "JobState"), slurm.field(job, "Restarts")) == ("COMPLETED", "1"), logs(tmp_path)
    assert_same_result(tmp_path / "result.h5", long[1])


def test_bad_input_is_not_requeued(slurm, tmp_path):
    job = slurm.submit(TEMPLATES / "inversion.sbatch", "missing.yaml", env=environment(), cwd=tmp_path)
    slurm.finish()
    assert (slurm.field(job, "ExitCode"), slurm.field(job, "Restarts")) == ("2:0", "0")


def test_a_scaling_sweep_gives_a_table(slurm, short, tmp_path):
    slurm.submit(TEMPLATES / "scaling.sbatch", short[0], AWKWARD, env=environment(), cwd=tmp_path)
    slurm.finish()
    assert [attribute(path, "ranks") for path in sorted((tmp_path / AWKWARD).iterdir())] == [1, 2], logs(tmp_path)
    printed = execute(sys.executable, ROOT / "jobs" / "scaling.py", "--results", AWKWARD, cwd=tmp_path).stdout
    assert " | 1 | " in printed and " | 2 | " in printed
    assert (tmp_path / "out" / "scaling.png").exists()
