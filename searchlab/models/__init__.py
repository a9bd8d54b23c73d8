"""Model families, each owning its search space."""

from searchlab.evaluation.dataset import Dataset, lagged
from searchlab.models.family import Family, SearchDefaults
from searchlab.models.regressor import regressor_family

__all__ = ["Dataset", "Family", "SearchDefaults", "lagged", "regressor_family"]
