"""How strongly the ground shakes.

RSAM and band amplitudes: `rsam`. Reduced displacement: `reduced_displacement`. Spectral width:
`coherence`. Tremor: `baseline`, `network` and `tremor`. Its thresholds: `return_levels`.
"""
