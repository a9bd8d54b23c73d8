"""The driver's own share of a search, as tasks. A comparison gives it to the workers."""

import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

from searchlab.exceptions import InputError
from searchlab.runs.folder import Run
from searchlab.runs.journal import as_lines
from searchlab.study.problem import Problem
from searchlab.study.results import Files, write_run
from searchlab.study.rounds import Rounds
from searchlab.study.tasks import Finish

OVERRUN = 3
"""A stretch leaves its round unfinished once it has taken this many times its due."""
SMALLEST_PART_SECONDS = 0.005


@dataclass(frozen=True, eq=False)
class Stretch:
    """Whole rounds of one search, bred on a worker and fitted on up to `cores` cores."""

    rounds: Rounds
    cores: int
    cost: float
    timeout: float

    def run(self, problem: Problem) -> tuple[Rounds, str] | InputError:
        """The search as it then stands, with its journal's new lines."""
        from searchlab.tune.crew import share_out

        rounds, started = self.rounds, time.monotonic()
        rounds.trial += 1
        while time.monotonic() < started + self.cost and not rounds.stop_reason:
            cores = min(self.cores, 1 + int(rounds.round_seconds / SMALLEST_PART_SECONDS))
            tasks = rounds.next_tasks(problem)
            if tasks and not rounds.withdraw(tasks):
                try:
                    parts = share_out(tasks, problem, cores, OVERRUN * self.cost)
                except InputError as error:
                    return error
                for part, outcomes, worker in parts:
                    rounds.record(part[: len(outcomes)], outcomes, worker)
                    rounds.put_back(part[len(outcomes) :])
            rounds.close_round()
        lines, rounds.unsaved = as_lines(rounds.unsaved), []
        return rounds, lines


@dataclass(frozen=True, eq=False)
class Conclude:
    """Tests the winner, and makes the run folder's files in a scratch copy of it."""

    finish: Finish
    rounds: Rounds
    files: Files
    """The settings and the journal."""

    @property
    def cost(self) -> float:
        return self.finish.cost

    @property
    def timeout(self) -> float:
        return self.finish.timeout

    def run(self, problem: Problem) -> Files | InputError:
        tested = self.finish.run(problem)
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch)
            for name, content in self.files.items():
                (folder / name).write_bytes(content)
            try:
                write_run(Run(folder), problem, self.rounds, tested, None)
            except InputError as error:
                return error
            made = {p.relative_to(folder).as_posix(): p for p in folder.rglob("*") if p.is_file()}
            return {name: p.read_bytes() for name, p in made.items() if name not in self.files}
