"""The three questions of the person on duty, answered once for every page and bulletin."""
