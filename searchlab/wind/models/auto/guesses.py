"""The first generation of `auto`: sound candidates of each learner, unlike one another.

A blend gains from variety, which a search for the single best would not keep by itself.
"""

from searchlab.space import WEIGHT_SEED, Params
from searchlab.wind.models.pooled.lightgbm import LightGbm
from searchlab.wind.models.pooled.quantile_net import QuantileNet

PLAIN_LINEAR: Params = {
    "learner": "linear",
    "lags": 6,
    "harmonics": 3,
    "longest_mean_days": 28,
    "same_time_means": True,
    "daily_interactions": True,
    "level_curve": True,
    "covariates": True,
    "neighbours": 16,
    "reservoir": False,
    "random_layer": False,
    "loss": "absolute",
    "penalty": 0.01,
    "predict_change": True,
    "recency": 1.5,
}
TREES: Params = {"learner": "lightgbm", **LightGbm.starting_points[0]}
NETWORK: Params = {"learner": "quantile-net", **QuantileNet.starting_points[0]}

FROM_HISTORY = [
    PLAIN_LINEAR,
    {**PLAIN_LINEAR, "reservoir": True, "random_layer": True, "predict_change": False},
    {
        **PLAIN_LINEAR,
        "lags": 26,
        "harmonics": 5,
        "loss": "squared",
        "penalty": 0.002,
        "level_curve": False,
    },
    {**NETWORK, "weight_decay": 2.0, "input_noise": 0.05},
    {**NETWORK, "baseline": "last", "weight_decay": 2.0, "input_noise": 0.0, WEIGHT_SEED: 1},
    TREES,
]
# Neighbours multiply a regression's inputs, so it can less afford to discount old rows.
FROM_NEIGHBOURS: list[Params] = [{**guess, "recency": 0.5} for guess in FROM_HISTORY]
# The widest has fewer lags and more penalty too, which cross-validation on four fleets preferred.
FROM_NEIGHBOURS[1] = {
    **FROM_HISTORY[1],
    "lags": 3,
    "harmonics": 5,
    "layer_gain": 1.0,
    "penalty": 0.025,
    "recency": 0.0,
}
QUICK_NETWORK: Params = {**NETWORK, "epochs": 6, "learning_rate": 0.006}
QUICK_TREES: Params = {**TREES, "trees": 70}
FROM_WEATHER = [
    {**QUICK_NETWORK, "neighbour_directions": False, "weight_decay": 0.5, "epochs": 8},
    QUICK_TREES,
    {**QUICK_TREES, "loss": "squared", "neighbour_directions": False, "boosting_strength": 0.7}
    | {WEIGHT_SEED: 1},
    {**QUICK_NETWORK, "weight_decay": 1.0, WEIGHT_SEED: 1},
    {**QUICK_NETWORK, "history": True, "weight_decay": 1.5, "input_noise": 0.1, WEIGHT_SEED: 2},
    # For a forecast that is already sharp in time, such as a grid operator's of the power itself.
    {**QUICK_NETWORK, "weather_window": 1, "units": 32, "weight_decay": 2.0, "input_noise": 0.05},
]
