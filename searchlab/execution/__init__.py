"""Running tasks, without Ray: what a task is, how tasks are batched, and running them here."""
