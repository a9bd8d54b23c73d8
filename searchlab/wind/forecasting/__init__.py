"""A fitted model in operation: forecasts, intervals, storage and power."""
