"""The parts of the matched filter's benchmark."""
