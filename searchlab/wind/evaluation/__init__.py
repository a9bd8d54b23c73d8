"""Hold-out and folds, metrics, fitness and statistical tests."""
