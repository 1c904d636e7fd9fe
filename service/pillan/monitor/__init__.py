"""The live path: ingest, and the workers that follow the archive."""
