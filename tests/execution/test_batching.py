from types import SimpleNamespace

from searchlab.execution.batching import Batcher, balanced


class Generation:
    finished = is_asynchronous = False

    def __init__(self, count, cost):
        self.tasks = [SimpleNamespace(cost=cost) for _ in range(count)]

    def next_tasks(self, workers, own_workers):
        tasks, self.tasks = self.tasks, []
        return tasks

    def withdraw(self, tasks):
        return False


def batches(jobs, workers):
    batcher = Batcher(jobs)
    return list(iter(lambda: batcher.next_batch(workers), None))


def test_batches_have_equal_cost():
    tasks = [SimpleNamespace(cost=cost) for cost in (5, 4, 3, 3, 2, 1)]
    assert [sum(task.cost for task in part) for part in balanced(tasks, 2)] == [9, 9]


def test_fast_candidates_share_a_batch_and_slow_ones_do_not():
    assert [len(batch.tasks) for batch in batches([Generation(118, 0.005)], 2)] == [59, 59]
    assert [len(batch.tasks) for batch in batches([Generation(6, 5.0)], 2)] == [1] * 6


def test_thirty_searches_offer_a_batch_to_each_of_256_workers():
    assert len(batches([Generation(118, 0.005) for _ in range(30)], 256)) >= 256
