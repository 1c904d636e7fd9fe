"""Grouping repeating earthquakes by waveform similarity.

Cross-correlation: `similarity`. Hierarchical clustering: `clustering`. Stacks and templates:
`stacking`. Overlapping events: `repeats`. Drift and the quarter wavelength: `statistics`.
"""
