"""The fitted parts that turn scaled inputs into scaled forecasts."""
