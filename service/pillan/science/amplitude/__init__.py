"""How strongly the ground shakes: RSAM, band amplitudes, reduced displacement and tremor."""
