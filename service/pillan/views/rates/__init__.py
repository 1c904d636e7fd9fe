"""Rates, cycles, swarms and episodes."""
