"""Listings that span capabilities. The command line, the web and the Python API share them."""
