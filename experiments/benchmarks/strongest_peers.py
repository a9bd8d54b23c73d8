"""The guided GA beside HEBO, SMAC3 and Optuna's GPSampler, on the real models of tuning_tasks.py.

The peers need two environments of their own, since HEBO and SMAC3 ask for different NumPys. Give
their folder with --peers:

    python3 -m venv peers/hebo
    peers/hebo/bin/pip install --prefer-binary HEBO==0.3.6 'GPy>=1.13' pandas==2.2.3
    python3 -m venv peers/others && peers/others/bin/pip install smac==2.4.1 optuna torch greenlet

They take hours, so each of their searches is kept in --results, by default the folder peer_results
beside this script, and is not run again. A figure is the geometric mean over the seeds of the
regret, which is the distance from the least loss that any search found, divided by random search's.
"""

import itertools
import json
import os
import subprocess
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import click
import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from common import quick_option
from searchlab.space import Candidate, Choice, Integer, Real, Space
from searchlab.strategies.guided.breeder import GuidedBreeder
from tuning_tasks import TASKS

PEERS = ("GPSampler", "SMAC3", "HEBO")
BUDGETS, AT_ONCE = (30, 60, 200), (4, 1)
Searcher = Callable[[list[float], int], list[Candidate]]
"""From the losses of its last candidates and a count, to that many new ones."""


def guided(space: Space, seed: int) -> Searcher:
    breeder, last = GuidedBreeder(space, seed=seed), list[Candidate]()

    def step(losses: list[float], count: int) -> list[Candidate]:
        for candidate, loss in zip(last, losses, strict=True):
            breeder.observe(candidate, loss)
        last[:] = filter(None, (breeder.propose() for _ in range(count)))
        return last

    return step


@contextmanager
def peer(name: str, peers: Path, space: Space, seed: int, budget: int) -> Iterator[Searcher]:
    def described(own: Any) -> dict[str, Any]:
        controllers: Any = space.parameters
        when = {n: list(map(controllers[n].place_of, values)) for n, values in own.when.items()}
        if isinstance(own, Choice):
            return {"options": len(own.options), "when": when}
        whole = isinstance(own, Integer)
        return {"low": own.low, "high": own.high, "log": own.log, "whole": whole, "when": when}

    def value(own: Any, given: float) -> Any:
        return own.nearest(given) if isinstance(own, Real) else own.options[round(given)]

    def step(losses: list[float], count: int) -> list[Candidate]:
        assert process.stdout
        print(json.dumps([losses, count]), file=process.stdin, flush=True)
        return [
            space.completed({n: value(space.parameters[n], v) for n, v in point.items()})
            for point in json.loads(process.stdout.readline())
        ]

    python = peers / ("hebo" if name == "HEBO" else "others") / "bin" / "python"
    script = [str(python), "-W", "ignore", str(Path(__file__).with_name("peer_searchers.py"))]
    pipes: Any = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(script, env=os.environ | {"OMP_NUM_THREADS": "1"}, **pipes) as process:
        parameters = {name: described(own) for name, own in space.parameters.items()}
        opening = {"peer": name, "space": parameters, "seed": seed, "budget": budget}
        print(json.dumps(opening), file=process.stdin)
        yield step


def search(searcher: Searcher, task: str, budget: int, at_once: int) -> tuple[list[float], float]:
    """The losses in order, and this process's seconds in the searcher for each trial."""
    (space, loss), losses, last, seconds = TASKS[task], list[float](), list[float](), 0.0
    while len(losses) < budget:
        started = time.process_time()
        candidates = searcher(last, at_once)
        seconds += time.process_time() - started
        last = [loss(space.active(each.params)) for each in candidates]
        losses += last
    return losses, seconds / len(losses)


@cache
def drawn(task: str, seed: int, budget: int) -> list[float]:
    (space, loss), rng = TASKS[task], np.random.default_rng(seed)
    return [loss(space.active(space.sample(rng).params)) for _ in range(budget)]


def stored_search(folder: Path, peers: Path | None, *setting: Any) -> list[float] | None:
    """A peer's losses. SMAC3 plans for its budget; the others' longer searches serve for less."""
    name, task, at_once, seed, budget = setting
    for longer in [budget] if name == "SMAC3" else [each for each in BUDGETS if each >= budget]:
        if (path := folder / f"{name}-{task}-{at_once}-{seed}-{longer}.json").exists():
            return json.loads(path.read_text())
    if not peers:
        return None
    with peer(name, peers, TASKS[task].space, seed, budget) as searcher:
        losses = search(searcher, task, budget, at_once)[0]
    folder.mkdir(exist_ok=True)
    (folder / f"{name}-{task}-{at_once}-{seed}-{budget}.json").write_text(json.dumps(losses))
    return losses


def regrets(found: pd.DataFrame, least: dict[str, float], seeds: int) -> pd.DataFrame:
    # A tenth of a per cent is taken off the least loss, so that no regret is zero.
    logs = np.log(found["loss"] - 0.999 * found["task"].map(least))
    groups = found.assign(log=logs).groupby(["task", "budget", "at_once", "searcher"])["log"]
    means = groups.mean()[groups.size() >= seeds].unstack()
    table = np.exp(means.sub(means.pop("random"), axis=0))
    peers = table.drop(columns="searchlab")
    return table.assign(over_best_peer=table["searchlab"] / peers.min(axis=1))


@click.command(help=__doc__)
@click.option("--peers", type=Path, help="Without it, only the peers' kept searches are shown.")
@click.option("--results", default=Path(__file__).with_name("peer_results"), type=Path)
@click.option("--seeds", default=5, show_default=True, help="Ours and random search get twice it.")
@quick_option
def main(peers: Path | None, results: Path, seeds: int, quick: bool) -> None:
    budgets, seeds, own_seeds = ((12,), 1, 1) if quick else (BUDGETS[::-1], seeds, 2 * seeds)
    rows, times, least = [], [], dict.fromkeys(TASKS, np.inf)
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        for task, at_once, seed in itertools.product(TASKS, AT_ONCE, range(own_seeds)):
            own, seconds = search(guided(TASKS[task].space, seed), task, budgets[0], at_once)
            found: dict[str, Any] = {"searchlab": own, "random": drawn(task, seed, budgets[0])}
            times.append(seconds)
            for budget in budgets:
                for name in PEERS if seed < seeds else ():
                    found[name] = stored_search(results, peers, name, task, at_once, seed, budget)
                rows += [(task, budget, at_once, n, min(f[:budget])) for n, f in found.items() if f]
                least[task] = min(least[task], *(min(each) for each in found.values() if each))
    table = pd.DataFrame(rows, columns=["task", "budget", "at_once", "searcher", "loss"])
    print(regrets(table, least, seeds).round(2).to_string(na_rep="not run"))
    print(f"searchlab's own time is {1000 * np.mean(times):.1f} ms a trial.")


if __name__ == "__main__":
    main()
