"""Run folders mirrored to MLflow."""
