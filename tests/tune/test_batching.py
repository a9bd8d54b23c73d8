from types import SimpleNamespace

from searchlab.tune.batching import Batcher, balanced


class Generation:
    finished = False

    def __init__(self, count, cost):
        self.tasks = [SimpleNamespace(cost=cost) for _ in range(count)]

    def next_tasks(self, workers):
        tasks, self.tasks = self.tasks, []
        return tasks

    def withdraw(self, tasks):
        return False


class ShortRounds(Generation):
    def stretch(self, workers, cores, seconds):
        return SimpleNamespace(cost=seconds)


def batches(workloads, workers, **options):
    batcher = Batcher(workloads, **options)
    return list(iter(lambda: batcher.next_batch(workers), None))


def test_batches_have_equal_cost():
    tasks = [SimpleNamespace(cost=cost) for cost in (5, 4, 3, 3, 2, 1)]
    assert [sum(task.cost for task in part) for part in balanced(tasks, 2)] == [9, 9]


def test_fast_candidates_share_a_trial_and_slow_ones_do_not():
    assert [len(batch.tasks) for batch in batches([Generation(118, 0.005)], 2)] == [59, 59]
    assert [len(batch.tasks) for batch in batches([Generation(6, 5.0)], 2)] == [1] * 6


def test_thirty_searches_offer_a_batch_to_each_of_256_workers():
    assert len(batches([Generation(118, 0.005) for _ in range(30)], 256)) >= 256


def test_thirty_delegating_searches_ask_for_256_cores_in_thirty_trials():
    searches = [ShortRounds(118, 0.005) for _ in range(30)]
    trials = batches(searches, 256, whole_cluster=True)
    assert len(trials) == 30
    assert sum(trial.cores for trial in trials) >= 256
    assert {trial.cores for trial in batches(searches, 256)} == {8}
    assert {trial.cores for trial in batches(searches, 2, whole_cluster=True)} == {1}


def test_the_last_search_on_a_small_machine_goes_back_to_batches():
    trials = batches([ShortRounds(118, 0.005)], 2, whole_cluster=True)
    assert [len(trial.tasks) for trial in trials] == [59, 59]


def test_the_first_round_starts_every_worker_however_little_it_costs():
    assert len(batches([Generation(12, 1e-6)], 2)) == 2
