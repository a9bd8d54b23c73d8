"""A fitted model on disk, in the current format and the earlier ones."""
