"""Families and their templates."""
