"""Fetching the samples that the archive lacks."""
