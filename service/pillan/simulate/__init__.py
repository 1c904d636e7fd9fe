"""A synthetic volcano with known answers, for the demo and the tests."""
