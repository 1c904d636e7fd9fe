"""The database's tables and writes, and the waveform archive."""
