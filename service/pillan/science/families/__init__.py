"""Grouping repeating earthquakes by the likeness of their waveforms."""
