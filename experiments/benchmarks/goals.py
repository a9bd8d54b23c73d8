"""Constraints and pruning.

With constraints, the GA runs beside TPE as Optuna samplers, on test functions whose optimum a
half-space cuts off. For pruning, `optimize` tunes scikit-learn networks by `partial_fit`, with and
without it, at the cost of the same number of whole trainings.
"""

import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

import click
import numpy as np
import optuna
from sklearn import datasets, metrics, neural_network, preprocessing
from threadpoolctl import threadpool_limits

import searchlab
from common import quick_option, scratch_places
from searchlab.arrays import Floats
from searchlab.optuna import GeneticSampler
from searchlab.space import Integer, Real

FUNCTIONS: dict[str, Callable[[Floats], float]] = {
    "sphere": lambda x: float(x @ x),
    "ellipse": lambda x: float(x**2 @ np.logspace(0, 2, len(x))),
    "griewank": lambda x: float(x @ x / 10 - np.cos(x).prod() + 1),
}
NETWORK = {
    "learning_rate_init": Real(1e-5, 0.3, log=True),
    "alpha": Real(1e-6, 10, log=True),
    "beta_1": Real(0.1, 0.99),
    "batch_size": Integer(50, 400, log=True),
    "hidden_layer_sizes": Integer(4, 64, log=True),
}
EPOCHS = 20


def constrained(function: Callable[[Floats], float], kind: Any, seed: int, trials: int) -> Floats:
    """The best feasible loss, and the share of the trials that broke the constraint."""
    sampler = kind(seed=seed, constraints_func=lambda trial: [4 - sum(trial.params.values())])
    study = optuna.create_study(sampler=sampler)
    study.optimize(
        lambda t: function(np.array([t.suggest_float(n, -5, 5) for n in "abcde"])), trials
    )
    losses = [each.value or 0.0 for each in study.trials if sum(each.params.values()) >= 4]
    return np.array([min(losses, default=1e3), 1 - len(losses) / trials])


class OutOfEpochs(BaseException):
    pass


def tuned(data: Any, seed: int, trainings: int, pruning: bool) -> float:
    """The best final loss within the cost of so many whole trainings."""
    order = np.random.default_rng(0).permutation(len(data[1]))[:800]
    inputs, labels = preprocessing.scale(data[0])[order], data[1][order]
    finals, left = [np.inf], iter(range(trainings * EPOCHS))

    def training(params: dict[str, Any]) -> Iterator[float]:
        network = neural_network.MLPClassifier(random_state=0, **params)
        for _ in range(EPOCHS):
            if next(left, None) is None:
                raise OutOfEpochs
            network.partial_fit(inputs[:400], labels[:400], classes=np.unique(labels))
            yield (loss := metrics.log_loss(labels[400:], network.predict_proba(inputs[400:])))
        finals.append(loss)

    with scratch_places() as places, suppress(OutOfEpochs):
        places |= {"tracking_uri": "none", "workers": 0, "pruning": pruning, "seed": seed}
        searchlab.optimize(training, NETWORK, budget=10_000, **places)
    return min(finals)


@click.command(help=__doc__)
@quick_option
def main(quick: bool) -> None:
    seeds, trials, trainings = (range(1), 14, 6) if quick else (range(5), 100, 30)
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    with warnings.catch_warnings(action="ignore"), threadpool_limits(1):
        for name, function in FUNCTIONS.items():
            for kind in (GeneticSampler, optuna.samplers.TPESampler):
                best, broken = np.mean(
                    [constrained(function, kind, s, trials) for s in seeds], axis=0
                )
                print(f"{name}, {kind.__name__}: best feasible {best:.3f}, {broken:.0%} infeasible")
        tasks = {
            "digits": datasets.load_digits(return_X_y=True),
            "clusters": datasets.make_classification(
                800, 30, n_informative=12, n_classes=5, random_state=1
            ),
        }
        for name, data in tasks.items():
            found = np.array(
                [[tuned(data, s, trainings, on) for s in seeds] for on in (False, True)]
            )
            without, pruned = found.mean(axis=1)
            print(
                f"{name}: best loss {without:.4f} without pruning and {pruned:.4f} with it; "
                f"least {found.min():.4f}"
            )


if __name__ == "__main__":
    main()
