"""Every chosen number of the coupled modes. A wavelength is at the signal's typical frequency unless said."""

# Time. The sum over frequencies has a period of PERIOD records, and what wraps round is damped by exp(-DAMPING).
PERIOD = 1.1
DAMPING = 2.3
SPARE_CYCLES = 3.0  # at least, beyond the record: they take what the method sends ahead of the first arrival
# The band ends where this many tolerances of the signal lie above it. Work grows as the fourth power of that end.
BAND_LOSS = 1.5
BAND_LOSS_IN_LAYERS = 2.5  # where the other errors are larger too

# Sectors. The receivers of one span at most CORE radians, and it goes on to either side for
# MARGIN_FRESNELS Fresnel angles of P, 1/√(kr), at its nearer receivers, within these bounds in radians.
CORE = 0.7
MARGIN_FRESNELS = 2.9
NARROWEST_MARGIN, WIDEST_MARGIN = 0.5, 1.3
FEWEST_AZIMUTHS, MOST_AZIMUTHS = 12, 64
# Samples of the model to the shortest S wavelength, along the range and in depth.
RANGE_SAMPLES, DEPTH_SAMPLES = 3.0, 6.0
# The model is kept to this many Fresnel lengths, √(range × P wavelength), beyond what the waves need.
CLEARANCE = 0.5

# Reference columns, at the default tolerance. One serves while the speeds stay within SPEED_DRIFT of it, rms, and
# each layer within THICKNESS_DRIFT of its thickness. A layer under THICK_RADIANS of vertical S may drift further.
SPEED_DRIFT = 0.02
THICKNESS_DRIFT = 0.03
THICK_RADIANS = 6.0
# Without interfaces, waves that run nearly level allow up to this factor on the drift.
LEVEL_LEEWAY = 3.0
# Where the signal is weak a frequency has a higher grade, up to GRADES. Each grade has this factor on the drifts.
# None is taken that would leave a sector fewer than FEW_COLUMNS, since the steps then cost more than the columns.
GRADES, GRADE_LEEWAY, FEW_COLUMNS = 4, 1.4, 4

# Elements. One holds at most ELEMENT_RADIANS of a vertical S wave. Its degree is those times DEGREE_PER_RADIAN, plus
# SPARE_DEGREE. Half a degree to the radian would resolve even that vertical wave, which no receiver needs.
ELEMENT_RADIANS = 44.0
DEGREE_PER_RADIAN = 0.44
SPARE_DEGREE = 3
# An absorbing element has this degree, and this complex thickness in P wavelengths of the frequency in hand.
# A stronger one makes the modes so nearly parallel that their sum is unstable.
ABSORBER_DEGREE = 7
ABSORBER_THICKNESS = 0.5 + 0.5j

# Modes found by `lanczos` must be orthogonal to within this, or LAPACK finds them again.
ORTHOGONAL = 0.01
# Modes are carried while they decay by less than this per radian of the slowest S wave.
EVANESCENT = 0.7
# The values of k between which the modes that do not travel are interpolated.
ATTENDANT_KNOTS = 6
# Modes whose k differ by less than this share pass waves to each other all along the way, and not at the source.
RESONANT = 0.3
# A relative change of speed or thickness counts as at most this.
LARGEST_DEPARTURE = 0.25
# A step is at most STEP_RADIANS of the slowest S wave, STEP_DIP of those over the steepest dip, and STEP_WAVELENGTHS.
STEP_RADIANS = 6.5
STEP_DIP = 1.1
STEP_WAVELENGTHS = 1.5
# A step ends at each receiver, but for those within this share of a step beyond another.
SHARED_STOP = 1 / 12
# The outward flux cannot grow. If it does by this factor, the march is repeated with this much more caution.
RUNAWAY = 1.5
CAUTION = 2.5

# The estimate. Every CHECK_EVERY-th frequency is marched again, with these factors on the margin, the drifts
# and the steps, and steep waves bounded this much sooner. CHECK_WEIGHT times the change counts as the error.
CHECK_EVERY = 7
CHECK_MARGIN = 0.7
CHECK_LEEWAY, CHECK_STEP, CHECK_BOUND = 1.4, 1.2, 2.0
CHECK_WEIGHT = 1.0
# Multiples between dipping interfaces steepen until they turn back. A record loses about DIP_LOSS times the steepest
# dip on its way, counted in full for a contrast in impedance of FULL_CONTRAST.
DIP_LOSS, FULL_CONTRAST = 0.55, 0.2
# A record loses about this times the relative change of speed over one P wavelength across its path, rms.
ASIDE_LOSS = 0.7
# A wave is taken to turn back if the sine of its angle from the vertical, along the radius, is under this.
TURNED_SINE = 0.1
# `launch: auto` leaves the modes where an interface is steeper than this.
STEEPEST = 0.35

# Seconds on one core: a column, as a polynomial in its nodes; a step, per node squared and azimuth, and each.
COLUMN_SECONDS = (5e-9, 8e-7, 0.0, 2e-3)
STEP_SECONDS = (8e-9, 7e-4)
RELIEF_FACTOR = 1.8  # on a step, where interfaces are not level
