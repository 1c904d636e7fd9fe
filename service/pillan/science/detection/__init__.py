"""Finding earthquakes: screening, filters, triggers and the matched filter."""
