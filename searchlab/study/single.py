"""`searchlab.search`: one search, from data to run folder."""

from typing import Any

from searchlab.data.reader import Source, read_series
from searchlab.models.registry import resolve_family
from searchlab.runs.claim import claimed
from searchlab.runs.folder import Run
from searchlab.study.execution import Execution, output_folder
from searchlab.study.plan import Plan
from searchlab.study.problem import Problem
from searchlab.study.progress import Progress
from searchlab.study.settings import split_options, with_config


def search(data: Source = None, *, progress: Progress | None = None, **options: Any) -> Run:
    """Find the best model of one family, test it once, and write the run folder.

    `options` are those of the command, with underscores: the fields of ReadOptions,
    SearchSettings and RunOptions, and `config` for a TOML file of them.
    """
    options = with_config(options | {"data": data})
    source = options.pop("data", None)
    reading, settings, run_options = split_options(options)
    family = resolve_family(settings.model)
    plan = Plan.of(Problem.of(read_series(source, **reading), family, settings), settings)
    plan.strategy()  # Refuses a bad searcher or grid before any folder is made.
    run = Run(output_folder(run_options, f"{plan.problem.series.name}-{plan.label}"))
    execution = Execution([(plan, run)], run_options, progress or Progress())
    with claimed(run.folder, plan.record(), resume=run_options.resume):
        execution.run()
    if execution.failures:
        raise execution.failures[run]
    return run
