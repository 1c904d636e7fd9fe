"""The state of each volcano as a whole."""
