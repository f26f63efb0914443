"""What a record from its start, a late record and a snapshot each ask of the series in time."""

from typing import NamedTuple

from fga_mpi.launches.planewave.series import Spectrum

_WEAK = 0.8  # of its way: a flat record that the S wave has come less far in may hold faint head waves alone
_LATE = 1e-3  # on the share of the spectrum that is left out of a record that starts late


class Travel(NamedTuple):
    """The direct S wave, at the slowest speed of any source. Times are in s."""

    stopped: float  # when the last source has stopped
    nearest: float  # how long it takes to the nearest point
    farthest: float
    flat: bool
    buried: bool  # whether the sources are too deep to send large surface waves


class Demands(NamedTuple):
    """`progress` and `gentle` are as for `Series.of`."""

    progress: float
    gentle: bool
    faint: bool  # what is wanted may be too faint for single precision
    left_out: float = 1.0  # a factor on the share of the spectrum that is left out


def _by_progress(travel: Travel, progress: float, *, gentle: bool) -> Demands:
    return Demands(max(progress, 1.0) if travel.buried else progress, gentle, travel.flat and progress < _WEAK)


def of_record(travel: Travel, end: float) -> Demands:
    """If it ends before the S wave reaches the farthest receiver, far larger waves are still to come and wrap round."""
    return _by_progress(travel, (end - travel.stopped) / travel.farthest, gentle=False)


def of_late_record() -> Demands:
    """It starts after the direct waves, and may be far fainter than they, whose errors it inherits."""
    return Demands(0.0, gentle=True, faint=True, left_out=_LATE)


def of_snapshot(travel: Travel, first: float, spectrum: Spectrum) -> Demands:
    """It is judged as a whole, and so by its nearest points, from its first time on."""
    progress = max(first - travel.stopped, 1 / spectrum.typical) / travel.nearest
    # After a step, its P and S parts grow, and wrap round.
    return _by_progress(travel, 0.0 if spectrum.lasting else progress, gentle=True)
