"""Walking forward through a series with refits, as a forecaster in operation would."""
