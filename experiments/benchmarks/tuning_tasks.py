"""Small real models to tune, with categorical and conditional parameters. Each loss is exact for
its parameters, and takes some tens of milliseconds."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any, NamedTuple

import lightgbm
import numpy as np
from sklearn import datasets, decomposition, linear_model, neighbors, preprocessing, svm, tree
from sklearn.kernel_ridge import KernelRidge
from sklearn.metrics import log_loss
from sklearn.neural_network import MLPClassifier

from searchlab.space import Choice, Integer, Params, Real, Space

WORST = 10.0
"""The loss of a fit that diverges. Not every peer takes a failure."""


class Task(NamedTuple):
    space: Space
    loss: Callable[[Params], float]


DATA: dict[str, Callable[[], Any]] = {
    "cancer": partial(datasets.load_breast_cancer, return_X_y=True),
    "digits": partial(datasets.load_digits, return_X_y=True),
    "friedman": partial(datasets.make_friedman1, 600, 10, noise=1.0, random_state=0),
    "diabetes": partial(datasets.load_diabetes, return_X_y=True),
    "clusters": partial(
        datasets.make_classification, 800, 16, n_informative=8, flip_y=0.05, random_state=1
    ),
}


@cache
def halves(data: str) -> tuple[Any, ...]:
    """The inputs and targets to train on, and those to validate on."""
    inputs, targets = DATA[data]()
    order = np.random.default_rng(0).permutation(len(targets))[:800]
    train, valid = np.array_split(order, 2)
    inputs = preprocessing.scale(inputs)
    return inputs[train], targets[train], inputs[valid], targets[valid]


DART, GOSS = {"boosting": ["dart"]}, {"boosting": ["goss"]}
BOOSTING = Space(
    {
        "boosting": Choice(["gbdt", "dart", "goss", "rf"]),
        "learning_rate": Real(0.005, 1, log=True, when={"boosting": ["gbdt", "dart", "goss"]}),
        "num_leaves": Integer(2, 32, log=True),
        "min_data_in_leaf": Integer(2, 100, log=True),
        "feature_fraction": Real(0.1, 1),
        "lambda_l2": Real(1e-3, 100, log=True),
        "extra_trees": Choice([False, True]),
        "bagging_fraction": Real(0.3, 0.99, when={"boosting": ["gbdt", "dart", "rf"]}),
        "drop_rate": Real(0.01, 0.6, log=True, when=DART),
        "top_rate": Real(0.05, 0.6, when=GOSS),
    }
)


def boosting_loss(data: str, params: Params) -> float:
    inputs, labels, valid, truth = halves(data)
    fixed = {"objective": "binary", "verbose": -1, "num_threads": 1, "max_bin": 31, "seed": 0}
    fixed |= {"bagging_freq": int("bagging_fraction" in params)}
    model = lightgbm.train({**params, **fixed}, lightgbm.Dataset(inputs, labels), 50)
    return min(float(log_loss(truth, model.predict(valid))), WORST)


def _of(*estimators: str) -> dict[str, Any]:
    return {"estimator": list(estimators)}


ESTIMATORS = Space(
    {
        "estimator": Choice(["svr", "kernel_ridge", "neighbours", "tree", "elastic_net"]),
        "reduce": Choice([False, True]),
        "components": Integer(2, 10, when={"reduce": [True]}),
        "kernel": Choice(["rbf", "poly", "sigmoid"], when=_of("svr", "kernel_ridge")),
        "gamma": Real(1e-4, 3, log=True, when=_of("svr", "kernel_ridge")),
        "degree": Integer(2, 4, when={"kernel": ["poly"]}),
        "C": Real(1e-2, 1e3, log=True, when=_of("svr")),
        "epsilon": Real(1e-3, 1, log=True, when=_of("svr")),
        "alpha": Real(1e-5, 100, log=True, when=_of("kernel_ridge", "elastic_net")),
        "l1_ratio": Real(0.01, 1, when=_of("elastic_net")),
        "n_neighbors": Integer(1, 60, log=True, when=_of("neighbours")),
        "min_samples_leaf": Integer(1, 60, log=True, when=_of("tree")),
    }
)
KINDS: dict[str, Any] = {
    "svr": partial(svm.SVR, coef0=1, max_iter=5000),
    "kernel_ridge": KernelRidge,
    "neighbours": neighbors.KNeighborsRegressor,
    "tree": partial(tree.DecisionTreeRegressor, random_state=0),
    "elastic_net": linear_model.ElasticNet,
}


def estimator_loss(data: str, params: Params) -> float:
    inputs, targets, valid, truth = halves(data)
    own = {name: value for name, value in params.items() if name != "reduce"}
    if components := own.pop("components", None):
        reduction = decomposition.PCA(components, svd_solver="full").fit(inputs)
        inputs, valid = reduction.transform(inputs), reduction.transform(valid)
    mean, deviation = targets.mean(), targets.std()
    model = KINDS[own.pop("estimator")](**own).fit(inputs, (targets - mean) / deviation)
    return min(float(np.mean((model.predict(valid) - (truth - mean) / deviation) ** 2)), WORST)


NETWORK = Space(
    {
        "solver": Choice(["adam", "sgd"]),
        "activation": Choice(["relu", "tanh", "logistic"]),
        "hidden_layer_sizes": Integer(4, 64, log=True),
        "learning_rate_init": Real(1e-4, 1, log=True),
        "alpha": Real(1e-6, 10, log=True),
        "batch_size": Integer(40, 200, log=True),
        "momentum": Real(0.1, 0.99, when={"solver": ["sgd"]}),
        "beta_1": Real(0.1, 0.99, when={"solver": ["adam"]}),
    }
)


def network_loss(data: str, params: Params) -> float:
    inputs, labels, valid, truth = halves(data)
    try:
        model = MLPClassifier(max_iter=10, random_state=0, **params).fit(inputs, labels)
        return min(float(log_loss(truth, model.predict_proba(valid))), WORST)
    except ValueError:
        return WORST


TASKS = {
    "boosting": Task(BOOSTING, partial(boosting_loss, "clusters")),
    "estimators": Task(ESTIMATORS, partial(estimator_loss, "friedman")),
    "network": Task(NETWORK, partial(network_loss, "digits")),
}
