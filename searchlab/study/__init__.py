"""Searches, comparisons and audits, from data to results."""
