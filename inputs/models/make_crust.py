"""Write crust.h5, the made-up perturbation that earthquake.yaml lays over its layers."""

from pathlib import Path

import h5py
import numpy as np

# Gaussian bodies: north, east, depth and radius in km, and the change in vp.
BODIES = (
    (-22, 18, 2, 13, -0.05),
    (25, 24, 9, 11, 0.04),
    (16, -26, 6, 12, -0.04),
    (-24, -22, 12, 14, 0.03),
    (0, 4, 26, 15, -0.02),
)


def main() -> None:
    x = y = np.linspace(-60.0, 60.0, 25)
    z = np.linspace(-5.0, 45.0, 11)
    points = np.stack(np.meshgrid(x, y, z, indexing="ij"), -1)
    dvp = np.zeros(points.shape[:3], np.float32)
    for *center, radius, change in BODIES:
        dvp += change * np.exp(-((points - center) ** 2).sum(-1) / (2 * radius**2))
    with h5py.File(Path(__file__).with_name("crust.h5"), "w") as file:
        file["x"], file["y"], file["z"] = 1e3 * x, 1e3 * y, 1e3 * z  # a grid file is in SI
        file["dvp"], file["dvs"] = dvp, 1.2 * dvp


if __name__ == "__main__":
    main()
