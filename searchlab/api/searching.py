"""`searchlab.search`: one search, from data to run folder."""

from typing import Unpack

from searchlab.data.fleet_reader import FleetSource, read_fleet
from searchlab.keywords import SearchOptions, explained
from searchlab.models.registry import resolve_family
from searchlab.progress import Progress, usual_progress
from searchlab.runs.claim import claimed
from searchlab.runs.folder import Run
from searchlab.runs.naming import output_folder
from searchlab.study.plan import Plan
from searchlab.study.problem import Problem
from searchlab.study.search_job import SearchJob
from searchlab.study.session import announce, session
from searchlab.study.settings import split_options, with_config


@explained
def search(
    data: FleetSource = None, *, progress: Progress | None = None, **options: Unpack[SearchOptions]
) -> Run:
    """Find the best model of one family, test it once, and write the run folder.

    Args:
        data: A file, a list of files or a pandas object. By default, the bundled sample.
        progress: What to tell of the search's progress. In a notebook the default shows a bar.

    Example:
        >>> import searchlab
        >>> run = searchlab.search(model="esn", horizon=[1, 24], budget=20, workers=0)
        >>> bool(run.test["gain_over_persistence"][24] > 10)
        True
    """
    given = with_config({**options, "data": data})
    source = given.pop("data", None)
    reading, settings, run_options = split_options(given)
    family, progress = resolve_family(settings.model), progress or usual_progress()
    plan = Plan.of(Problem.of(read_fleet(source, **reading), family, settings), settings)
    plan.strategy()  # Refuses a bad searcher or grid before any folder is made.
    name = f"{plan.problem.fleet.name}-{plan.label}"
    run = Run(output_folder(run_options.out, name, resume=run_options.resume))
    with claimed(run.folder, plan.record(), resume=run_options.resume):
        announce([] if run.finished else [plan], progress)
        with session(
            [plan], run_options, progress, run.folder, has_work=not run.finished
        ) as shared:
            job = SearchJob(plan, run, shared)
            shared.run([] if run.finished else [job])
            shared.conclude(run)
    if job.error:
        raise job.error
    return run
