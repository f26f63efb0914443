"""The chosen numbers of the fan. Radians are those of the signal's typical frequency unless said."""

# Beams. Widths are m², for beams of m Fresnel scales, at the default tolerance. A wider beam is nearer a plane wave,
# which is what interface coefficients hold for. Its cost grows as m⁴, so it is widest for rings at receivers.
DIRECT_WIDTH = 4.0
RING_WIDENING, LAYERED_WIDENING = 3.0, 1.5
# How much roughness weighs as much as the wish for wide beams.
STIFFNESS = 0.03
# Roughness does not narrow lone beams if, at more than this share of the receivers, a free surface turns SV into an
# evanescent P of this strength.
POSTCRITICAL_SHARE, POSTCRITICAL_STRENGTH = 0.2, 0.15
# Beams are no wider than for the first tolerance, and no narrower or shorter than for the second.
FINEST_TOLERANCE, COARSEST_TOLERANCE = 1e-4, 0.1
# After an interface a beam's phase may turn far less across it than in a uniform medium. So its cutoff is found as if
# Im Mσ were at least this.
CUTOFF_PROFILE = 0.25
# What is weaker than the direct wave by this many tolerances does not matter.
NEGLIGIBLE = 0.1
# The sums of two widths cancel the error of wide beams. That is done by half at this |Mσ|.
EXTRAPOLATED_PROFILE = 0.5
# The second sum, which estimates the error, has Im M times this.
NARROWER = 2.0
# An evanescent wave counts in full to this many radians from its interface, and not at all from twice that.
# Further off, only rays at the very critical angle would be left.
EVANESCENT_RADIANS = 9.0
# A point's plane leans across rays whose cos² to the interface is below TILT. Within TILT_HEIGHT radians of the
# interface it must not: there such rays hand over to the evanescent ones.
TILT, TILT_HEIGHT = 0.012, 2.0
# Rings within HEAD_WAVE_ANGLE Fresnel angles of a critical one reach further, by up to the factor HEAD_WAVE_REACH.
HEAD_WAVE_ANGLE, HEAD_WAVE_REACH = 1.3, 10.0
# Off an interface by OFF_INTERFACE_RADIANS, a ring within √GRAZING_SPREAD such angles of its own grazing does not.
GRAZING_SPREAD, OFF_INTERFACE_RADIANS = 7.0, 2.0
# Nor does a beam within its core, where ω·taper is below this.
CORE_RADIANS = 2.0
# The plane also leans by this times the square of the change in that cosine since the interface.
TILT_OF_TURNED = 0.5
# Before its birth a beam fades out as that cosine falls from this share of its value at birth to 0.
UNTURNED = 0.5
# A point is looked for up to this many more beam radii from an evanescent wave's footprint.
EVANESCENT_REACH = 3.0
# A weak arrival gets a share of the cutoff and of the rays, but no less than this. Its strength grows as it grazes,
# down to this cosine.
LEAST_SIGNIFICANCE, LEAST_COSINE = 0.25, 0.02

# Seismograms. A ray's crossing of a point's plane is found to this many radians.
PASS_RADIANS = 1e-3
# A ring has this many rays beyond those that its phase needs, for the azimuthal orders of the source and the receiver.
SPARE_AZIMUTHS = 6
# Arrivals fade out over this many radians before and after the record.
RECORD_FADING = 12.0
# Attenuation spreads a pulse by so many t* before and after the wavelet.
LOSS_LEAD, LOSS_LAG = 2.0, 3.0
# An arrival's spectrum is summed until it is e^BIN_DEPTH below what matters in a whole arrival.
BIN_DEPTH = 2.0
# A beam's polarisation turns across it where |Mσ| exceeds TURNING_PROFILE: below, that changes little and slows the
# rings. It does so in full from TURNING_RADIANS off an interface.
TURNING_PROFILE, TURNING_RADIANS = 0.1, 6.0
# The change of a beam's slowness across its plane goes as 1/cos. It is damped below this cosine.
GRAZING_COSINE = 0.35
# The band of a Green's tensor is at least this share of its frequency.
NARROWEST_GREEN_BAND = 0.02

# Snapshots. The pulse's table has a step of PULSE_STEP radians, and is good to its square over 12. It holds what is
# above PULSE_FLOOR tolerances, and fades out over PULSE_TAIL radians more. Tables lie TSTAR_STEP apart in ln(1 + ωt*).
PULSE_STEP, PULSE_FLOOR, PULSE_TAIL, TSTAR_STEP = 0.15, 0.3, 8.0, 0.15
# From section to section a beam changes by SECTION_CHANGE √tolerance. A radian of the ray's bend and of the plane's
# swing count as so much change. Sections lie at least SHORTEST_SECTION radians apart.
SECTION_CHANGE, SECTION_BEND, SECTION_SWING, SHORTEST_SECTION = 1.2, 4.0, 2.0, 0.2
# On a plane that is not across its ray, a beam's flanks lead and lag by up to this many times its radius over c.
FLANK = 1.5
# As SPARE_AZIMUTHS, for a ring on a grid.
SPARE_GRID_AZIMUTHS = 8
# The pilot's points along the longest axis of a grid.
PILOT_POINTS = 10
# A snapshot's estimate needs a norm only, so it is summed on one leaf in this many. It takes the rays' aliasing at
# this share of the highest frequency.
CHECKED_LEAVES, ALIASED_FREQUENCY = 7, 0.7

# Rays. The pilot's spacing over that of the rays in a uniform medium, for rings and for lone rays. From pole to pole it
# has at least FEWEST_PILOT_CELLS, and its first survey has just those.
RING_PILOT_SPACING, PILOT_SPACING, FEWEST_PILOT_CELLS = 2.0, 3.0, 20
# How much denser than usual rays may get: rings at receivers are cheap, and the rest is not. The usual density is this
# quantile of those that the pilot asks for.
RING_REFINEMENT, REFINEMENT, SNAPSHOT_REFINEMENT, USUAL_QUANTILE = 5.0, 2.5, 1.25, 0.3
# Even at the pole, a ring must carry the azimuthal orders of a moment tensor and a polarisation.
FEWEST_AZIMUTHS, FEWEST_RINGS = 6, 16
# The density is smoothed over this many pilot cells or ring spacings, whichever is more.
DENSITY_SMOOTHING = 1.5
# A bound on the lean of a beam's plane, times its cosine to the interface: TILT, with a margin. It sets how far lone
# rays go on past an interface.
MOST_LEAN = 0.03
# Each critical angle gets KINK_RINGS more rings, within about KINK_WIDTH spacings. Those of the strongest are enough.
KINK_RINGS, KINK_WIDTH, MOST_KINKS = 14, 4.0, 10
# For lone rays a ring is dear, and structure blurs all but the first few critical angles.
MOST_LONE_KINKS = 2
# A source within this many radians of an interface also sends rays from it.
NEAR_INTERFACE = 6.283185307179586
# A child weaker than this many tolerances is pruned. A weak wave may be all that a receiver has at its time, but is
# lost in a snapshot's norm.
RECEIVER_FLOOR, SNAPSHOT_FLOOR = 0.2, 0.6
# In 3-D layers the tree of reflections is cut to about this many seconds of one core, at the default tolerance. More
# gains nothing there: the beams' own error is the larger.
AFFORDED_SECONDS = 30.0
# It is cut to the routes whose arrivals reach one of these strengths, the lowest that can be afforded. For that, the
# rays are taken to be USUAL_EXCESS times a uniform medium's, and a step with its arrivals to take so many seconds.
ROUTE_FLOORS = (0.0, 0.005, 0.01, 0.02, 0.035, 0.05, 0.07)
USUAL_EXCESS, ROUTE_STEP_SECONDS = 2.0, 2e-6
# Rays are then laid for arrivals down to WEAKEST_FLANK of that strength, and stepped to a tolerance of STEP_TOLERANCE
# times it.
WEAKEST_FLANK, STEP_TOLERANCE = 0.5, 2.0
# Before the routes are known, a ray may have the segments that can be afforded, and FEWEST_SEGMENTS at least. That
# bound is dropped if it is TREE_EXCESS times the expected tree.
FEWEST_SEGMENTS, TREE_EXCESS = 100, 4.0

# The estimate. Pruned waves are late and spread thin: in a hundred thin layers, this share of their energy is missed.
PRUNED_IN_RECORD = 0.1
# Where the rays are as dense as the pilot asked, half of them also miss the crowding at critical angles and the beams'
# fading, so the alternating sum overstates the aliasing. It is scaled by this.
ALTERNATING_EXCESS = 0.12
# In a rough model the two widths err alike, so that their difference shows only this share of the error.
SHOWN_WHERE_ROUGH = 0.6
# Waves that make fewer cycles than this on their way are beyond the method.
FEWEST_CYCLES = 1.5

# The forecast. Seconds on one core for the planning, a straight segment, a curved one in 1-D, and a step in 3-D.
PLAN_SECONDS, STRAIGHT_SECONDS, CURVED_SECONDS, STEP_SECONDS = 0.02, 3e-6, 2e-5, 1e-6
RELIEF_STEP = 0.05  # of a step in 3-D, where only an interface sets its length
# The same for a pass by a receiver, of a lone ray and of a ring, and by a grid point.
PASS_SECONDS, RING_PASS_SECONDS, GRID_PASS_SECONDS = 1.5e-6, 3.5e-6, 9e-9
FURTHER_TRIPLE = 0.6  # of a pass by a receiver, for each further three components or mechanism
# Receivers see the segments of this many layers. A snapshot sees few of a large tree's at one time: this power of them.
LAYERS_IN_REACH, GRID_TREE_POWER = 3.0, 0.6
# A wave survives this many bounces in a layer, times the model's strongest reflection coefficient. A large tree takes
# BUDGET_USED of the tracer's budget on average.
BOUNCES, BUDGET_USED = 8.0, 0.6
