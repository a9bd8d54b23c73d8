"""A user's own function as an objective: `searchlab.optimize` and its results."""
