"""The work of commands that span capabilities. The command line and Python both call it."""
