"""Preparing the data that a model learns from, the first time and at a refit."""
