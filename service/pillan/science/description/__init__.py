"""What kind of event it is."""
