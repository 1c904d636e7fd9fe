"""hypoDD's control and data files, in and out."""
