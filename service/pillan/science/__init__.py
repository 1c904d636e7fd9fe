"""The methods. Arrays and plain values in and out: no file, database, clock or settings."""
