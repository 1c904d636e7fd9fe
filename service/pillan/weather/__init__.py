"""Fetching, storing and listing the weather."""
