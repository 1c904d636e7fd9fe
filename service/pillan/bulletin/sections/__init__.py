"""One module for each part of a volcano's bulletin. A part that has no data says why."""
