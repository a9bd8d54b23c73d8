"""Families that learn one model from all sites, origins and horizons together."""
