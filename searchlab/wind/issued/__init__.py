"""Scoring forecasts that were issued, by searchlab or by anyone else."""
