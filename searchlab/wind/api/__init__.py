"""The public functions, one a file. Each checks its options and hands jobs to an executor."""
