"""Checks that a family keeps the rules on which a fair search depends."""
