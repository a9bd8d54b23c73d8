"""From forecasts to what a run reports: errors, references, and what a model relies on."""
