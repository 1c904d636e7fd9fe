"""`pillan check`: trying each thing that the settings name."""
