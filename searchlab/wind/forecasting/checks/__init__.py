"""Checking new data against a model. `review` is the way in."""
