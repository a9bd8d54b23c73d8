"""`searchlab.search`: one search, from data to run folder."""

from typing import Any

from searchlab.options.config import with_config
from searchlab.options.declaring import explained
from searchlab.progress import Progress, chosen_progress
from searchlab.runs.claim import claimed
from searchlab.runs.naming import output_folder
from searchlab.study.plan import Plan
from searchlab.study.search_job import run_search
from searchlab.wind.data.fleet_reader import FleetSource, read_fleet
from searchlab.wind.folders.runs import Run
from searchlab.wind.models.registry import resolve_family
from searchlab.wind.search.objective import WindObjective
from searchlab.wind.search.settings import SEARCH_OPTIONS, as_first_read, split_options


@explained(*SEARCH_OPTIONS)
def search(
    data: FleetSource = None, *, progress: Progress | bool | None = None, **options: Any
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
    family, progress = resolve_family(settings.model), chosen_progress(progress)
    fleet = read_fleet(source, **as_first_read(reading, run_options))
    plan = Plan.of(WindObjective.of(fleet, family, settings), settings)
    plan.strategy()  # Refuses a bad searcher or grid before any folder is made.
    name = f"{plan.objective.fleet.name}-{plan.label}"
    run = Run(output_folder(run_options.out, name, resume=run_options.resume))
    with claimed(run.folder, plan.record(), resume=run_options.resume):
        run_search(plan, run, run_options, progress)
    return run
