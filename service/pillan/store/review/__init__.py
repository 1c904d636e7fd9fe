"""Analysts' edits. Each function runs in the volcano's write transaction."""
