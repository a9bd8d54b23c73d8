"""Families that learn one model from all sites, cutoffs and horizons together."""
