"""The cost of a trial in `searchlab.optimize`, against Tune with OptunaSearch and reused actors.

Each trial keeps a processor busy for 20 ms. Both run on two workers of one Ray, and are timed
from their first result to their last, so start-up is left out.
"""

import tempfile
import time
from typing import Any

import click
import ray
from ray import tune
from ray.tune.search.optuna import OptunaSearch

import searchlab
from common import quick_option, scratch_places
from searchlab.execution.own_process import sent_by_value
from searchlab.support.caller import quiet
from searchlab.tune.runtime import ray_session

WORKERS, SECONDS = 2, 0.02
SPACE = {f"x{place}": tune.uniform(-5, 5) for place in range(5)}


def busy(config: dict[str, float]) -> dict[str, float]:
    started = time.thread_time()
    while time.thread_time() - started < SECONDS:
        pass
    return {"loss": sum((value - 1) ** 2 for value in config.values()), "ended": time.time()}


def rate(ends: Any) -> float:
    return float((len(ends) - 1) / (max(ends) - min(ends)))


def ours(trials: int, **options: Any) -> float:
    with scratch_places() as places:
        options = places | {"workers": WORKERS, "report": False, "progress": False} | options
        study = searchlab.optimize(busy, SPACE, metric="loss", budget=trials, **options)
        return rate(study.candidates["ended"])


def tunes(trials: int) -> float:
    config = tune.TuneConfig(
        search_alg=OptunaSearch(seed=0),
        metric="loss",
        mode="min",
        num_samples=trials,
        max_concurrent_trials=WORKERS,
        reuse_actors=True,
    )
    with (
        tempfile.TemporaryDirectory() as folder,
        quiet("optuna", "ray.tune"),
        sent_by_value([__name__], ray.cloudpickle),
    ):
        run = tune.RunConfig(storage_path=folder, verbose=0)
        results = tune.Tuner(busy, param_space=SPACE, tune_config=config, run_config=run).fit()
        return rate(results.get_dataframe()["ended"].tolist())


@click.command(help=__doc__)
@quick_option
def main(quick: bool) -> None:
    trials = 6 if quick else 300
    with ray_session(workers=WORKERS):
        theirs, tracked = tunes(trials), ours(trials)
        in_generations = ours(trials, tracking_uri="none", seed=0)
        short, long = (ours(count, tracking_uri="none") for count in (trials, 10 * trials))
    print(f"Tune with OptunaSearch: {theirs:.0f} trials a second")
    for name, own in (
        (f"{trials} with MLflow", tracked),
        (f"{trials}", short),
        (f"{trials} in generations", in_generations),
        (f"{10 * trials}", long),
    ):
        print(
            f"searchlab, {name}: {own:.0f} a second, {own / theirs:.1f} times Tune's and "
            f"{own * SECONDS / WORKERS:.0%} of the processors' limit"
        )
    print(f"It takes {10 * short / long:.1f} times as long for ten times the trials.")


if __name__ == "__main__":
    main()
