"""Classes of cut files, labelled events and regional earthquakes."""
