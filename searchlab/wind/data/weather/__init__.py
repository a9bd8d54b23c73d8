"""Weather runs, and reading them."""
