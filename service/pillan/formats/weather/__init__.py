"""Weather from INIA, NOAA GHCN and Open-Meteo exports, and from plain tables."""

from pillan.formats.weather.reader import WeatherFiles, read_weather

__all__ = ["WeatherFiles", "read_weather"]
