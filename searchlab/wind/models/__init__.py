"""Model families, each owning its search space."""

from searchlab.wind.evaluation.dataset import Dataset, lagged
from searchlab.wind.models.family import Family, SearchDefaults
from searchlab.wind.models.regressor import regressor_family

__all__ = ["Dataset", "Family", "SearchDefaults", "lagged", "regressor_family"]
