"""Planning, computing and finding libraries of Green's functions."""
