"""What the tests of `optimize` share."""

import searchlab
from searchlab.space import Real

QUIET = {"workers": 0, "tracking_uri": "none", "report": False, "progress": False}
SQUARE = {"x": Real(-5, 5), "y": Real(-5, 5)}


def bowl(params):
    return (params["x"] - 1) ** 2 + params["y"] ** 2


def optimize(objective=bowl, space=SQUARE, **options):
    return searchlab.optimize(objective, space, **QUIET | options)
