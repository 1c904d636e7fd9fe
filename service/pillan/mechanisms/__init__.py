"""Moment tensors and scaling laws. The methods are in `pillan.science.source`."""
