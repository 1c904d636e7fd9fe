"""Writing QuakeML 1.2. `formats.catalogue` reads it."""
