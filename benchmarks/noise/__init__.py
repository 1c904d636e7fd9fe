"""The parts of the `dvv` benchmark."""
