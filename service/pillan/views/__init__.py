"""What users read: one query per listing, shared by the command line and the web."""
