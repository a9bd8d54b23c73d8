"""A genetic algorithm that breeds on a model of the loss before it spends a trial."""
