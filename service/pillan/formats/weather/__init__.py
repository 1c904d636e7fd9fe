"""Weather from INIA, NOAA GHCN and Open-Meteo exports, and from plain tables."""
