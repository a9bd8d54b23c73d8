"""Two families of your own. Try: searchlab search --model docs/examples/own_models.py:knn"""

import numpy as np
from sklearn.neighbors import KNeighborsRegressor

from searchlab.space import Integer, Space
from searchlab.wind.models import Family, lagged, regressor_family

knn = regressor_family(KNeighborsRegressor(), {"n_neighbors": Integer(5, 100, log=True)})


class Autoregression(Family):
    name = "autoregression"
    space = Space({"lags": Integer(1, 48)})

    def fit(self, candidate, data, rows):
        rows = rows & ~np.isnan(data.targets).any(axis=1)
        inputs = lagged(data.values - 0.5, candidate.params["lags"])
        return {"weights": np.linalg.lstsq(inputs[rows], data.targets[rows] - 0.5)[0]}

    def predict(self, candidate, state, data):
        return lagged(data.values - 0.5, candidate.params["lags"]) @ state["weights"] + 0.5
