"""Alert rules, their life cycle and their delivery."""
