"""From point forecasts to quantiles, totals and scenarios."""
