"""The columns of a spike: one pass of a beam by a point, which adds ω·amplitude·exp(iω(time + i·imaginary))."""

I_POINT = 0
I_SEGMENT = 1
I_TIME = 2
I_IMAGINARY = 3
I_TSTAR = 4
I_SIGMA = 5
I_PHASES = 6
I_STRIPES = 7  # its weight in the sum that measures aliasing
# In a ring, the point lies this far round from the traced ray, and the spike's vectors are in the
# ray's own azimuth. If I_MIRRORED is set, it also stands for the ray on the point's other side.
I_COS = 8
I_SIN = 9
I_MIRRORED = 10
I_SLOWNESS = 11  # 3
I_CHECK_IMAGINARY = 14  # of the narrower beam
I_CHECK_RATIO = 15  # its amplitude over this one's, complex
I_AMPLITUDE = 17  # Cartesian, complex (3, 2)
SPIKE = 29

# A pilot ray's spike holds, in place of the check, how dense the rays must be: 1/δp² for a sampling of 1.
I_POLAR_NEED = 14
I_AZIMUTHAL_NEED = 15
I_STRENGTH = 16  # against a direct wave that has spread as far
