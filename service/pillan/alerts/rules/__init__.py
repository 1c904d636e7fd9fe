"""The alert rules, one to a module."""
