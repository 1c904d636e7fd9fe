"""Magnitudes from amplitudes: site factors, the calibrated scale, and ML."""
