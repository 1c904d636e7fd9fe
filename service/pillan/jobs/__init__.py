"""Work on stored data, and its schedule."""
