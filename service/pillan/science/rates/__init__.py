"""Event rates and catalogue statistics.

The rate model: `expected` and `negative_binomial`. Forecasts: `day_ahead`. How rare a burst is:
`return_levels`. Failure forecasts: `inverse_rate`. Mogi's criterion: `swarms`. b-value,
completeness and moment: `magnitudes`. Daily and annual `cycles`. Weather: `correlation`.
GNSS: `inflation`, and rate ratios in its `episodes`. Outages of a catalogue: `catalogue_gaps`.
"""
