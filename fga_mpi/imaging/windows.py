"""Tapered time windows, from the user's times or round the arrivals of a synthetic trace."""

import numpy as np

from fga_mpi.arrays import Array

Span = tuple[float, float]

_WEAKEST = 0.1  # of the strongest arrival on a trace
_EDGE = 0.15  # of an arrival's peak, where it ends
_SADDLE = 0.5  # of the lower of two peaks: a deeper dip between them parts two arrivals


def taper(time: Array, span: Span, period: float) -> Array:
    """1 inside the span, with cosine flanks of at most half a period inside either end."""
    flank = min(0.15 * (span[1] - span[0]), period / 2)
    inside = np.clip(np.minimum(time - span[0], span[1] - time) / flank, 0, 1)
    return np.sin(np.pi / 2 * inside) ** 2


def arrivals(time: Array, envelope: Array, floor: float = 0.0) -> list[Span]:
    """The span of each distinct pulse whose envelope rises above `floor`, in order of time."""
    free = np.ones(len(time), bool)
    spans = []
    for peak in np.argsort(-envelope, kind="stable"):
        if envelope[peak] <= max(floor, _WEAKEST * envelope.max()):
            break
        if free[peak]:
            first, last = _end(envelope, free, peak, -1), _end(envelope, free, peak, 1)
            free[first : last + 1] = False
            if first < peak < last:
                spans.append((float(time[first]), float(time[last])))
    return sorted(spans)


def _end(envelope: Array, free: Array, peak: int, way: int) -> int:
    """Walk down from a peak to the pulse's edge, or to the dip before the next pulse."""
    index = lowest = peak
    while 0 <= index + way < len(envelope) and free[index + way] and envelope[index] > _EDGE * envelope[peak]:
        index += way
        if envelope[index] < envelope[lowest]:
            lowest = index
        elif envelope[lowest] < _SADDLE * envelope[index]:
            return lowest
    return index


def widen(spans: list[Span], margin: float) -> list[Span]:
    """Add a margin to either side of each span, and join those that then overlap by more than it."""
    wide: list[Span] = []
    for start, stop in sorted(spans):
        if wide and wide[-1][1] - (start - margin) > 2.01 * margin:
            wide[-1] = (wide[-1][0], max(wide[-1][1], stop + margin))
        else:
            wide.append((start - margin, stop + margin))
    return wide


def join(spans: list[Span]) -> list[Span]:
    """The union of spans."""
    return widen(spans, 0.0)
