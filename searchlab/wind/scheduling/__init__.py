"""When forecasts are issued, which cutoffs a model learns from, and when it is refitted."""
