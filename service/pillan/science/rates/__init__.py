"""Event rates: what to expect of them, and what they go with."""
