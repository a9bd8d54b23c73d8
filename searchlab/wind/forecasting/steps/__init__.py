"""The steps of a forecast: read, cut to what was known, predict, review and deliver."""
