"""The parts of the `rest` benchmark."""
