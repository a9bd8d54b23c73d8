"""`searchlab.backtest`: search on the past, then walk forward with refits."""

from typing import Any

from searchlab.exceptions import InputError
from searchlab.options.config import with_config
from searchlab.options.declaring import checked, explained, parsed
from searchlab.progress import Progress, chosen_progress
from searchlab.runs.claim import claimed
from searchlab.runs.naming import output_folder
from searchlab.runs.run_folder import SEARCHES
from searchlab.study.plan import Plan
from searchlab.study.search_job import run_group
from searchlab.study.session import announce, session
from searchlab.wind import notices
from searchlab.wind.api.options import BacktestOptions
from searchlab.wind.backtesting.periods import PeriodsJob, WalkForward
from searchlab.wind.backtesting.plan import BacktestPlan
from searchlab.wind.backtesting.writing import write_backtest
from searchlab.wind.data.fleet_reader import FleetSource, read_fleet
from searchlab.wind.decisions.backtest_scores import Questions
from searchlab.wind.folders.runs import Run
from searchlab.wind.models.registry import resolve_family
from searchlab.wind.search.inputs import with_inputs
from searchlab.wind.search.objective import WindObjective
from searchlab.wind.search.problem import steps_between_origins
from searchlab.wind.search.settings import SEARCH_OPTIONS, as_first_read, split_options


@explained(BacktestOptions, *SEARCH_OPTIONS)
def backtest(
    data: FleetSource = None,
    *,
    progress: Progress | bool | None = None,
    **options: Any,
) -> Run:
    """Forecast from every origin as in operation, knowing only what was known at the time.

    It searches on the data up to the first origin. At each refit it learns from all that had
    been observed by then. The run's `test` holds the errors, and its model is the last refit's.

    Args:
        data: A file, a list of files or a pandas object. By default, the bundled sample.
        progress: What to tell of its progress. In a notebook the default shows a bar.

    Example:
        >>> import searchlab
        >>> run = searchlab.backtest(model="nielsen", horizon=6,
        ...                          first_origin="2013-10-01", workers=0)
        >>> [each["month"] for each in run.summary["months"]]
        ['2013-10', '2013-11', '2013-12']
    """
    given = with_config({**options, "data": data})
    source = given.pop("data", None)
    reading, settings, run_options = split_options(given, BacktestOptions)
    asked = parsed(given, BacktestOptions)
    timing = asked.first_origin, asked.refit_every, asked.search_every
    if settings.protocol == "published" or "test_size" in given:
        raise InputError(
            "A backtest tests from --first-origin on, as in operation. Leave out --test-size and "
            "--protocol published."
        )
    family, progress = resolve_family(settings.model), chosen_progress(progress)
    whole = read_fleet(source, **as_first_read(reading, run_options))
    fleet, template, schedule = with_inputs(whole, family, settings)
    steps_apart = steps_between_origins(settings, fleet)
    walk_plan = BacktestPlan.of(fleet, template, schedule, steps_apart, *timing)
    questions = Questions.of(template, **checked(given, BacktestOptions))
    plans = {
        time: Plan.of(
            WindObjective.of(whole, family, settings, time, walk_plan.searches[0]), settings
        )
        for time in walk_plan.searches
    }
    first = plans[walk_plan.searches[0]]
    first.strategy()  # Refuses a bad searcher or grid before any folder is made.
    notices.announce(first.objective.look_ahead if asked.strict else [], strict=True)
    inputs = [*template.covariates, *template.known_ahead]
    record = first.record() | walk_plan.record | {"data_fingerprint": fleet.fingerprint(inputs)}
    name = f"{fleet.name}-{first.label}-backtest"
    run = Run(output_folder(run_options.out, name, resume=run_options.resume))
    with claimed(run.folder, record, resume=run_options.resume):
        searches = {time: Run(run.folder / SEARCHES / f"{time:%Y%m%dT%H%M}") for time in plans}
        announce([plans[time] for time, own in searches.items() if not own.finished], progress)
        with session(
            [first], run_options, progress, run.folder, has_work=not run.finished
        ) as shared:
            if not run.finished:
                shared.tracker.update(run)
                pairs = [(plans[time], own) for time, own in searches.items()]
                for error in run_group(pairs, shared, {"backtest": run.folder.name}).values():
                    raise error
                walk = WalkForward(
                    fleet, {time: own.load(family) for time, own in searches.items()}
                )
                periods = PeriodsJob(walk, walk_plan, run, shared, bool(asked.strict))
                shared.run([periods])
                penalties, run_id = first.objective.penalties, shared.tracker.run_id(run)
                write_backtest(
                    run, searches, walk, walk_plan, periods, questions, penalties, run_id
                )
            shared.conclude(run)
    return run
