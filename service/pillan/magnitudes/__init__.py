"""Magnitudes and their calibration. The methods are in `pillan.science.magnitude`."""
