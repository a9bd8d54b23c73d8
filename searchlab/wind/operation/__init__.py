"""The job that issues a forecast every morning, scores earlier ones and refits."""
