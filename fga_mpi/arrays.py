"""Array types for annotations."""

from typing import Any

import numpy.typing as npt

Array = npt.NDArray[Any]
Vector = tuple[float, float, float]
