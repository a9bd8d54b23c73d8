"""The genetic algorithm of Gouveia (2018)."""
