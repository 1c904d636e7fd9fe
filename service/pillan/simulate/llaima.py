"""The Llaima network of Lamb et al., "Persistent shallow micro-seismicity at Llaima volcano"."""

from pillan.model.channel import Station

SUMMIT = (-38.697, -71.730)
SUMMIT_ELEVATION_M = 3179.0

# XX is the network code for tests, so that simulated data cannot pass for the observatory's.
STATIONS: tuple[Station, ...] = (
    Station("XX.AGU", -38.723, -71.715, 2140.0, ("HHZ",), 1.574),
    Station("XX.CON", -38.740, -71.771, 1757.0, ("HHZ",), 1.063),
    Station("XX.CRU", -38.709, -71.7995, 1694.0, ("HHZ",), 0.639),
    Station("XX.MO2", -38.675, -71.784, 1605.0, ("HHZ",), 1.0),
    Station("XX.LAJ", -38.755, -71.696, 1565.0, ("EHZ",), 0.293),
    Station("XX.LAV", -38.702, -71.646, 1077.0, ("HHZ",), 1.190),
    Station("XX.LLA", -38.781, -71.700, 1081.0, ("HHZ",), 0.351),
    Station("XX.PIC", -38.706, -71.726, 2891.0, ("EHZ",), 0.868),
)
