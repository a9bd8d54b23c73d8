"""Run folders mirrored to MLflow."""

UI_HOST, UI_PORT = "127.0.0.1", 5000
