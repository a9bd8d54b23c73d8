"""Files to a regular series with its missing values marked."""
