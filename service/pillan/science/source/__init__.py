"""What makes the LPs.

Moment-tensor `inversion`, and its decomposition: `tensor`. Green's functions: `greens.full_space`
and `greens.solver` (spectral elements). Corner frequency: `corners`. The m-value: `sizes`.
"""
