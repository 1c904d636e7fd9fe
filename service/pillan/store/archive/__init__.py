"""The waveform archive: miniSEED day files in an SDS tree."""

from pillan.store.archive.archive import Archive

__all__ = ["Archive"]
