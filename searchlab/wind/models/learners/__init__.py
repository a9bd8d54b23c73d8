"""Learners: from a matrix of inputs to forecasts."""
