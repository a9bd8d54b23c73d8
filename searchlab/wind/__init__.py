"""All that knows of series, sites, weather or forecasts: the search core's first client."""
