"""Parts of the location benchmark."""
