"""The choice of launch, and the cutting of outputs into parts."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from fga_mpi.launches.contract import Sums
from fga_mpi.problem.schema import Config, Receiver, Seismograms, Snapshot
from fga_mpi.runtime.plan import split_outputs


@given(st.lists(st.tuples(*[st.integers(1, 6)] * 4), max_size=3), st.integers(0, 9), st.integers(400, 30_000))
def test_parts_cover_every_point_once_and_keep_to_the_limit(shapes, receivers, limit):
    snapshots = tuple(Snapshot(str(i), *map(np.arange, shape)) for i, shape in enumerate(shapes))
    config = Config(None, (), (Receiver("r", (0, 0, 0)),) * receivers, Seismograms(np.arange(5)), snapshots)
    covered = [np.zeros(shape) for shape in (*shapes, receivers)]
    for part in split_outputs(config, limit):
        sums = Sums.zeros(part.outputs(config))
        counted = sum(array.nbytes for array in sums.arrays()) - sums.hits.nbytes + sums.trace_checks.nbytes
        assert counted == part.nbytes <= limit
        covered[-1][part.receivers] += 1
        for slab in part.slabs:
            covered[slab.snapshot][slab.box] += 1
    assert all((counts == 1).all() for counts in covered)
