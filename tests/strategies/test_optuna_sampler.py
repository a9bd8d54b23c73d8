import pickle
import subprocess
import sys

import numpy as np
import optuna
import pytest

from searchlab.optuna import GeneticSampler


def branching(trial):
    if trial.suggest_categorical("kind", ["tree", "net"]) == "tree":
        return 0.5 + abs(trial.suggest_int("depth", 1, 30) - 7)
    layers = range(trial.suggest_int("layers", 1, 2))
    rate = abs(np.log10(trial.suggest_float("rate", 1e-6, 1, log=True)) + 3)
    return rate + np.mean([abs(trial.suggest_float(f"drop{k}", 0, 1) - 0.2) for k in layers])


@pytest.mark.parametrize("jobs", [1, 3])
def test_branches(jobs):
    study = optuna.create_study(sampler=GeneticSampler(seed=0))
    study.optimize(branching, n_trials=120, n_jobs=jobs)
    assert study.best_value <= (0.05 if jobs == 1 else 0.5)


def bowl(trial):
    return sum((trial.suggest_float(name, -5, 5) - 1) ** 2 for name in "xyz")


def test_processes_with_one_seed_share_a_storage_and_a_reloaded_study_goes_on():
    optuna.create_study(study_name="s", storage="sqlite:///s.db")
    script = """
import optuna, searchlab.optuna
sampler = searchlab.optuna.GeneticSampler(0)
study = optuna.load_study(study_name="s", storage="sqlite:///s.db", sampler=sampler)
study.optimize(lambda t: sum((t.suggest_float(n, -5, 5) - 1) ** 2 for n in "xyz"), n_trials=12)
"""
    processes = [subprocess.Popen([sys.executable, "-c", script]) for _ in range(2)]
    assert [each.wait() for each in processes] == [0, 0]
    study = optuna.load_study(study_name="s", storage="sqlite:///s.db", sampler=GeneticSampler(0))
    study.optimize(bowl, n_trials=4)
    study = pickle.loads(pickle.dumps(study))
    study.optimize(bowl, n_trials=1)
    assert len({str(each.params) for each in study.trials}) == 29
    assert np.median([each.value for each in study.trials[-5:]]) < 0.5


def test_pruned_trials_do_not_attract_it():
    def overfitting(trial):
        distance = (trial.suggest_float("x", -5, 5) - 1) ** 2
        for step in range(9):
            trial.report(loss := 0.02 * distance + 0.1 * step, step)
            if distance >= 4:
                raise optuna.TrialPruned
        return loss

    study = optuna.create_study(sampler=GeneticSampler(seed=0))
    study.optimize(overfitting, n_trials=25)
    assert sum(each.state.name == "PRUNED" for each in study.trials[10:]) <= 4


def test_constraints_and_maximising():
    sampler = GeneticSampler(seed=0, constraints_func=lambda trial: [trial.params["x"] - 2])
    study = optuna.create_study(sampler=sampler, direction="maximize")
    study.optimize(lambda trial: trial.suggest_float("x", -5, 5), n_trials=25)
    assert 1.9 < study.best_value <= 2
