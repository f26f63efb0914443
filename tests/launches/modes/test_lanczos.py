import numpy as np
import pytest

from fga_mpi.launches.modes.lanczos import eigenpairs, eigenpairs_by_lapack


@pytest.mark.parametrize("blocks", [1, 3])
@pytest.mark.parametrize("size", [2, 9, 70])
def test_the_eigenpairs_are_those_of_lapack(blocks, size):
    random, inside = np.random.default_rng(size), np.abs(np.subtract.outer(*[np.arange(size)] * 2)) <= 6
    bands = [inside * (random.normal(size=(size, size, 2)) @ [1, 0.3j]) for _ in range(blocks)]
    bands[:2] = [band + band.T for band in bands[:2]]
    (values, vectors), (exact, exact_vectors) = eigenpairs(*bands), eigenpairs_by_lapack(*bands)
    nearest, every = np.abs(exact[:, None] - values).argmin(axis=1), np.ones(len(exact), bool)
    assert values[nearest] == pytest.approx(exact, abs=1e-6)
    found = vectors(every)[:, nearest]
    cosines = np.abs(np.sum(found.conj() * exact_vectors(every), axis=0)) / np.linalg.norm(found, axis=0)
    assert cosines == pytest.approx(1, abs=1e-4)
