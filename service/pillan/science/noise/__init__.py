"""dv/v: the change of seismic velocity, from ambient noise.

The equation of dv/v is in `stretching`, and `mwcs` checks its result. Daily one-bit correlations:
`correlating`. A pair's series: `measuring`. The network's: `network`. Lasting changes: `change`.
"""
