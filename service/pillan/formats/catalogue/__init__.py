"""Other people's earthquake catalogues: tables, QuakeML, Nordic, hypoDD and Snuffler files."""
