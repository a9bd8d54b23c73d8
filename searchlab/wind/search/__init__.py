"""A wind problem as an objective of the search core."""
