"""Magnitudes from amplitudes.

ML, the amplitude magnitude and the relative magnitude: `scale`. Wood–Anderson traces and
envelopes: `motion`. Site factors from the coda: `sites`.
"""
