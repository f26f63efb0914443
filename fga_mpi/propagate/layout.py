"""The columns of the arrays that the ray tracer reads and writes.

Points and vectors are Cartesian. A ray carries a right-handed frame (t, e1, e2) by parallel
transport, with t along the slowness p and |p| = 1/c. Its amplitude is constant in that frame
between interfaces.
"""

P_WAVE, S_WAVE = 0, 1

# A packet: the start of a ray. Further columns pass through the tracer unread.
K_X = 0  # position, 3
K_DIRECTION = 3  # t, 3
K_E1 = 6  # e1, 3
K_WAVE = 9
K_LAYER = 10
K_TIME = 11  # when it starts
K_ALPHA = 12  # frozen packets: ωw² = c|κ|w²
K_ENERGY = 13  # its share in the account of launched and pruned energy
K_FLOOR = 14  # children weaker than this fraction of its amplitude are pruned
K_AMPLITUDE = 15  # complex (3, 2) as 12 reals: along (t, e1, e2), for each of two independent excitations
PACKET = 27

# The state of a ray.
Y_X = 0  # position, 3
Y_P = 3  # slowness, 3
Y_E1 = 6  # e1, 3
Y_SIGMA = 9  # ∫ c² dt
Y_TSTAR = 10  # ∫ dt/Q
Y_COLUMNS = 11  # derivatives (δx, δp) at fixed time, 6 to a column
Y_ROUGHNESS = Y_COLUMNS + 12  # with RAYS: ∫ ‖∇∇c‖/c dt, and the like from curved interfaces
Y_TSTAR2 = Y_COLUMNS + 13  # with RAYS: ∫ dt/Q²

# The modes, each named after its number of columns.
RAYS = 2  # by the launch slowness along e1 and e2
FROZEN = 6  # by the launch position along x, y, z; then by the launch slowness along them, over alpha

# A node: one step's end. The state is followed by its time derivative.
N_TIME = 0
N_RHO = 1
# RAYS: the number of caustics passed. FROZEN: the unwrapped argument of ±det Z, with a minus
# for each reflection and Z = ½(δx + i alpha δp) of column j - i column (j + 3).
N_BRANCH = 2
N_STATE = 3

# A segment: a ray from one interface to the next, continued past both as if its layer went on.
S_PACKET = 0  # the row of its packet
S_WAVE_TYPE = 1
S_LAYER = 2  # it counts at points of this layer alone
S_FIRST = 3  # its nodes are first:last, in order of time
S_LAST = 4
S_BORN = 5  # the time at which it left its source or interface
S_ENDS = 6  # the time at which it met the next interface, or was stopped
S_INTERFACE = 7  # the layer at whose top it was born; -1 at the source
S_REFLECTIONS = 8
S_PHASES = 9  # bit k is set if it is an arrival of phase k; 1 if no phases are named
# S_ECHO takes the place of S_PHASES at points on S_INTERFACE, as the segment leaves it: there an
# arrival includes the waves that it raises.
S_ECHO = 10
# An evanescent segment has the one node of its parent on the interface, a Cartesian amplitude, and a
# factor exp(-ω decay h) at a distance h along S_NORMAL. It is the parent's packet in all else.
S_DECAY = 11  # |p·n|, or 0 for a wave that propagates
S_NORMAL = 12  # the unit normal at its birth, pointing into its layer, 3
S_HISTORY = 15  # a hash of its sequence of waves and interfaces, equal for the rays of one branch
S_SIGMA = 16  # ∫ c² dt at its birth
S_AMPLITUDE = 17  # like K_AMPLITUDE, times the flux-normalised coefficients met so far
S_COSINE = 29  # t·S_NORMAL at its birth
SEGMENT = 30


def next_history(history: int, interface: int, action: int, wave: int) -> int:
    """S_HISTORY after one more interface. At the source it is the wave type plus 1."""
    return (history * 1009 + 8 * interface + 2 * action + wave + 1) % 1125899906842597


def state_size(mode: int) -> int:
    return Y_COLUMNS + 6 * mode + 2 * (mode == RAYS)
