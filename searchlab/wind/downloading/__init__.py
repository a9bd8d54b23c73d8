"""Downloading weather runs from Open-Meteo: the only part that contacts the outside."""
