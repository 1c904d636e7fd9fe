"""Channels, their amplitudes and their waveforms."""
