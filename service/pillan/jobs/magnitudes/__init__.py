"""Calibrating the amplitude magnitude, and giving events their magnitudes."""
