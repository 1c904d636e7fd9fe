"""Velocity change from ambient noise: daily correlations, stretching and the network's series."""
