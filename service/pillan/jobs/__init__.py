"""What every job stands on: pools and progress. Also the work on templates and the archive."""
