"""`pillan demo`: a simulated Llaima, with years of history."""
