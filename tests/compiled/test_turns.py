"""The cache of machine code: shared by ranks, damaged, or under a numba whose private names have changed."""

import pytest

KERNEL = """
import numpy as np
from fga_mpi.compiled.decorators import inner, jit

@inner
def pick(values, index):
    return values[index]

@jit
def double(values, index):
    return pick((2, 0.5), 0) * pick(values, index)

@jit
def ramp(count):
    if count < 0:
        raise ValueError("too few")
    return np.arange(count), 1.5
"""
WITHOUT_NUMBA = """
import sys, pytest
from kernel import double, np, ramp

kept, number = ramp(3)
with pytest.raises(ValueError, match="too few"):
    ramp(-1)
assert [double(values, 1) for values in (np.arange(6.0), np.arange(6.0)[::2], np.arange(6))] == [2, 4, 2]
print("numba" in sys.modules, flush=True)
import numba
assert numba.njit(lambda x: 2 * x)(kept).tolist() == [0, 2, 4] and ramp(2)[0].tolist() == [0, 1]
del kept
"""
ON_RANKS = """
import sys
from fga_mpi.process.parallel import Ranks
from fga_mpi.compiled.turns import announcing
from kernel import double, np

ranks = Ranks()
ranks.barrier()
with announcing(lambda line: print(line, file=sys.stderr)):
    assert double(np.arange(3.0), ranks.rank + 1) == 2 * ranks.rank + 2
compiled = ranks.sum(double.compilations)
if ranks.is_root:
    print(compiled)
"""
RENAME = """
import numba.core.{module} as module, inspect, re
exec(re.sub(r"\\b{name}\\b", "new{name}", inspect.getsource(module.{owner})), vars(module), new := {{}})
home = next(each for each in module.{owner}.__mro__ if "{name}" in vars(each))
home.new{name} = vars(home)["{name}"]
delattr(home, "{name}")
for key, value in vars(new["{owner}"]).items():
    if inspect.isfunction(value) and "new{name}" in (key, *value.__code__.co_names):
        setattr(module.{owner}, key, value)
"""


@pytest.fixture
def run(mpirun, tmp_path):
    (tmp_path / "kernel.py").write_text(KERNEL)

    def run(script=ON_RANKS, ranks=1, **env):
        return mpirun(ranks, "-c", script, cwd=tmp_path, env={"NUMBA_CACHE_DIR": tmp_path / "cache", **env})

    return run


def test_on_a_cold_cache_one_rank_compiles_and_the_other_loads(run):
    done = run(ranks=2)
    assert done.stdout.split() == ["1"] and "compiling" in done.stderr, done.stderr


def test_a_file_of_the_cache_that_is_empty_or_cut_short_is_compiled_again(run, tmp_path):
    assert run().stdout.split() == ["1"]
    (path,) = tmp_path.rglob("*.kernel")
    whole = path.read_bytes()
    for damaged in (b"", whole[: len(whole) // 2], whole[:2000] + bytes(512) + whole[2512:]):
        path.write_bytes(damaged)
        assert (done := run()).stdout.split() == ["1"], done.stderr
    assert run().stdout.split() == ["0"]


def test_a_warm_kernel_returns_and_raises_without_numba_which_can_still_be_imported(run):
    for imported in ("True", "False"):
        done = run(WITHOUT_NUMBA)
        assert (done.returncode, done.stdout.split()) == (0, [imported]), done.stderr


def test_private_names_that_numba_has_changed_cost_only_speed(run, tmp_path):
    names = [("codegen", "CPUCodeLibrary", name) for name in ("_get_compiled_object", "_optimize_functions")]
    script = "".join(RENAME.format(module=module, owner=owner, name=name) for module, owner, name in names) + ON_RANKS
    assert (done := run(script)).stdout.split() == ["2"], done.stderr
    (index,) = tmp_path.rglob("*.nbi")  # numba's own cache has taken over
    index.write_bytes(b"")
    for compiled in ("1", "0"):
        assert (done := run(script)).stdout.split() == [compiled], done.stderr


def test_code_that_cannot_be_linked_is_left_to_numba(run):
    script = "import fga_mpi.compiled.machine_code as own; own._c_module = __import__; " + ON_RANKS
    for compiled in ("2", "0"):
        assert (done := run(script)).stdout.split() == [compiled], done.stderr


def test_this_numba_takes_the_cheaper_way():
    import numba

    from fga_mpi.compiled import lean

    if tuple(map(int, numba.__version__.split(".")[:2])) < (0, 68):
        pytest.skip("an older numba compiles in its own way")
    assert "pipeline_class" in lean._helper_options()


def test_bounds_are_checked_on_request_whatever_the_cache_holds(run):
    script = "from kernel import double, np; print(double(np.arange(9.0)[:3], 4))"
    assert run(script, FGA_MPI_BOUNDS_CHECK=0).stdout.split() == ["8.0"]
    assert "IndexError" in run(script, FGA_MPI_BOUNDS_CHECK=1).stderr
