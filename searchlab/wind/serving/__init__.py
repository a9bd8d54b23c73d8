"""A saved forecaster as an MLflow model."""
