"""The folders of searches, backtests and comparisons, as users open them."""
