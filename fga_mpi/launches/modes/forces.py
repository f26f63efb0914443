"""The terms of `coupling`'s δE, point by point: from the functions of the old modes to the factors on the new ones'."""

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.compiled.decorators import jit

# The model's departure from a column. A name with `across` is a derivative across the path, in 1/m.
CHANGE = np.dtype(
    [
        *((name, "c8") for name in ("stiff", "shear", "shear_across")),  # δM/M and δμ/μ
        *((name, "f4") for name in ("mass", "mass_across")),  # δρ/ρ + ε
        *((name, "f4") for name in ("stretch", "stretch_across", "dip", "cross")),  # ε, σ and σy
    ]
)

# The functions, in the four groups that share a matrix product: Rayleigh and Love, and each of them times φ.
FUNCTIONS = 14
KU, DW, G, U, W, DU, KV, DV, V, DV_BY_K, V_BY_K, PHI_X_BY_M, PHI_G, PHI_KV = range(FUNCTIONS)
# The rows of each group that a change of speeds needs, a change of density too, and relief too.
ROWS = slice(KU, U), slice(KV, V_BY_K)
ROWS_WITH_MASS = slice(KU, DU), slice(KV, PHI_X_BY_M)
ROWS_WITH_RELIEF = slice(KU, KV), slice(KV, PHI_X_BY_M), slice(PHI_X_BY_M, PHI_KV), slice(PHI_KV, FUNCTIONS)
# The sign of each in a mode that goes the other way.
REVERSED = np.array([-1 if row in (KU, DW, W, KV, DV_BY_K, V_BY_K) else 1 for row in range(FUNCTIONS)], np.float32)

_I = np.complex64(1j)


@jit
def apply(moduli: Array, changes: Array, relief: bool, fields: Array, out: Array) -> None:
    """out = -i δE fields, both (function, point, source, azimuth).

    `moduli` are M, μ and ρω² at each point, times its weight. `changes` are (point, azimuth).
    """
    for p in range(fields.shape[1]):
        stiff, shear, inertia = moduli[p, 0], moduli[p, 1], moduli[p, 2]
        lame = stiff - shear - shear
        for s in range(fields.shape[2]):
            for j in range(fields.shape[3]):
                own = changes[p, j]
                ku, dw, g = fields[KU, p, s, j], fields[DW, p, s, j], fields[G, p, s, j]
                kv, dv, v = fields[KV, p, s, j], fields[DV, p, s, j], fields[V, p, s, j]
                u, dv_by_k = fields[U, p, s, j], fields[DV_BY_K, p, s, j]
                d_stiff, d_shear = -_I * stiff * own.stiff, -_I * shear * own.shear
                heavier, sideways = _I * inertia * own.mass, inertia * own.mass_across
                turning, stretched = shear * own.shear_across, shear * own.stretch_across
                both, swelling = turning + turning + stretched + stretched, d_stiff * (ku + dw)
                on_ku, on_dw = swelling - d_shear * (dw + dw) - both * v, swelling - d_shear * (ku + ku)
                on_g, on_kv, on_dv = d_shear * g - turning * dv_by_k, d_shear * kv, d_shear * dv
                on_dv_by_k = turning * g
                if relief:
                    du, cross = fields[DU, p, s, j], own.cross
                    x, y, z = stiff * du, shear * dw, shear * dv
                    longer, square = -_I * own.stretch, -_I * (cross * cross)
                    on_ku += longer * (stiff * ku) + own.dip * x + cross * (lame * dv)
                    on_dw += own.dip * (lame * du + shear * g) - longer * (stiff * dw) + square * y
                    on_dw += cross * (shear * fields[PHI_G, p, s, j] + (shear + lame) * dv)
                    on_g += longer * (shear * (g - du)) - own.dip * y
                    on_kv += shear * (longer * kv + cross * du) + own.dip * z
                    on_dv += square * (stiff * dv) - longer * z - own.dip * (shear * kv)
                    on_dv -= cross * (shear * fields[PHI_KV, p, s, j] + y + lame * (dw + ku))
                    on_dv_by_k -= stretched * du
                    on_du = shear * (square * du - longer * g - cross * kv) + stretched * dv_by_k
                    on_du -= own.dip * (stiff * ku + lame * dw) + cross * (stiff * fields[PHI_X_BY_M, p, s, j])
                    out[DU, p, s, j] = on_du
                    out[PHI_X_BY_M, p, s, j], out[PHI_G, p, s, j] = cross * x, -cross * y
                    out[PHI_KV, p, s, j] = cross * z
                out[KU, p, s, j], out[DW, p, s, j], out[G, p, s, j] = on_ku, on_dw, on_g
                out[U, p, s, j] = heavier * u + sideways * fields[V_BY_K, p, s, j]
                out[W, p, s, j] = heavier * fields[W, p, s, j]
                out[KV, p, s, j], out[DV, p, s, j], out[V, p, s, j] = on_kv, on_dv, heavier * v + both * ku
                out[DV_BY_K, p, s, j], out[V_BY_K, p, s, j] = on_dv_by_k, -sideways * u
