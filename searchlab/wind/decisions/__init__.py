"""Decisions that need whole paths: ramps, and windows for maintenance."""
