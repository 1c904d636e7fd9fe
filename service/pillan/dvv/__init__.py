"""Velocity change (dv/v) from ambient noise. The methods are in `pillan.science.noise`."""
