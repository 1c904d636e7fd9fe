"""Numbers that several methods share."""

KM_PER_DEGREE = 111.195
"""Of a great circle, on a sphere of the Earth's mean radius, 6,371 km."""
MAD_TO_SIGMA = 1.4826
"""The standard deviation of a normal distribution, over its median absolute deviation."""
