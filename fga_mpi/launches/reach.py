"""What each launch leaves out of a seismogram, for the warnings that come before any work."""

from typing import NamedTuple


class Reach(NamedTuple):
    rays: bool  # it has no near field and no surface waves, and blurs what grazes an interface
    head_waves: float  # how many Fresnel lengths past its critical distance a head wave is right, in a 3-D model
    rings: bool  # in a 1-D model, head waves are right at any distance
    controlled: bool  # an exact 1-D solution shows its estimate what it leaves out; for fbi, only at times


REACH = {
    "fbi": Reach(rays=True, head_waves=0.0, rings=False, controlled=False),
    "fan": Reach(rays=True, head_waves=2.0, rings=True, controlled=True),
    "modes": Reach(rays=False, head_waves=float("inf"), rings=True, controlled=True),
}
