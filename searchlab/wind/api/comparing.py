"""`searchlab.compare`: files x models x searchers x seeds, in one Ray session."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from searchlab.exceptions import InputError, SearchFailedError, noting_failure
from searchlab.options.checks import as_list
from searchlab.options.config import with_config
from searchlab.options.declaring import explained, parsed
from searchlab.progress import Progress, chosen_progress
from searchlab.runs.claim import claimed
from searchlab.runs.naming import folder_name, output_folder
from searchlab.runs.run_folder import FORMAT
from searchlab.space.overrides import overridden
from searchlab.study.plan import Plan, default_budget
from searchlab.study.search_job import run_group
from searchlab.study.session import announce, session
from searchlab.support.files import write_csv, write_json
from searchlab.wind.api.options import CompareOptions
from searchlab.wind.data.fleet import Fleet
from searchlab.wind.data.fleet_reader import FleetSource, read_fleet
from searchlab.wind.folders.aggregation import Entry, aggregated
from searchlab.wind.folders.runs import Comparison, Run
from searchlab.wind.models.family import Searchable
from searchlab.wind.models.registry import resolve_family
from searchlab.wind.search.objective import WindObjective
from searchlab.wind.search.settings import SEARCH_OPTIONS, SearchSettings, split_options


@explained(CompareOptions, *SEARCH_OPTIONS)
def compare(
    data: FleetSource = None, *, progress: Progress | bool | None = None, **options: Any
) -> Comparison:
    """Search every combination of files, models and searchers over several seeds, and test them.

    `models` may also map a label to the options of one entrant, such as
    `{"narx-lm": {"model": "narx", "params": {"trainer": "levenberg-marquardt"}}}`.

    Args:
        data: A file, a list of files or a pandas object. Each file is a series or fleet of its own.
        progress: What to tell of the searches' progress. In a notebook the default shows a bar.

    Example:
        >>> import searchlab
        >>> done = searchlab.compare(models="nielsen,persistence", horizon=24, repeats=1, workers=0)
        >>> done.groups.sort_values("mae")["model"].tolist()
        ['nielsen', 'persistence']
    """
    given = with_config({**options, "data": data})
    source, asked = given.pop("data", None), parsed(given, CompareOptions)
    reading, settings, run_options = split_options(given, CompareOptions)
    entrants, repeats = _entrants(asked.models or settings.model, given), asked.repeats
    searchers: Sequence[str | None] = asked.searchers or [None]
    plans = [
        plan
        for fleet in _fleets(source, asked.join, reading)
        for label, (family, own) in entrants.items()
        for plan in _plans(WindObjective.of(fleet, family, own), label, own, searchers, repeats)
    ]
    record = _record(plans, repeats)
    comparison = Comparison(output_folder(run_options.out, "comparison", resume=run_options.resume))
    jobs = [(plan, Run(comparison.folder / _run_name(plan))) for plan in plans]
    if len({run.folder for _, run in jobs}) < len(jobs):
        raise InputError("Two files or models have names too alike to tell apart. Rename one.")
    plans, progress = [plan for plan, run in jobs if not run.finished], chosen_progress(progress)
    with claimed(comparison.folder, record, resume=run_options.resume):
        announce(plans, progress)
        with session(
            plans, run_options, progress, comparison.folder, has_work=bool(plans)
        ) as shared:
            errors = run_group(jobs, shared, {"comparison": comparison.folder.name})
        failures = {run.folder.name: str(error) for run, error in errors.items()}
        if len(failures) == len(jobs):
            raise SearchFailedError(f"Every search failed. {next(iter(failures.values()))}")
        finished = [job for job in jobs if job[1].finished]
        _write(comparison, finished, failures, run_options.report, progress)
    return comparison


def _fleets(source: FleetSource, join: bool, reading: Mapping[str, Any]) -> list[Fleet]:
    sources = list(source) if isinstance(source, list | tuple) and source and not join else [source]
    every = [read_fleet(each, **reading) for each in sources]
    names = [fleet.name for fleet in every]
    return [
        replace(fleet, name=f"{fleet.name}-{number}") if names.count(fleet.name) > 1 else fleet
        for number, fleet in enumerate(every, start=1)
    ]


def _entrants(
    models: Any, shared: Mapping[str, Any]
) -> dict[str, tuple[Searchable, SearchSettings]]:
    """A shared parameter goes to the families that have it, and one of them must."""
    if not isinstance(models, Mapping):
        families = [resolve_family(model) for model in as_list(models)]
        models = {family.name: {"model": family} for family in families}
    entrants, unclaimed = {}, dict(shared.get("params", {}))
    for label, own in models.items():
        settings = split_options({**shared, "model": label, **own}, CompareOptions)[1]
        family = resolve_family(settings.model)
        known = family.space.seeded().parameters
        params = {name: value for name, value in shared.get("params", {}).items() if name in known}
        unclaimed = {name: value for name, value in unclaimed.items() if name not in known}
        entrants[label] = family, replace(settings, params=params | dict(own.get("params", {})))
    overridden(family.space, unclaimed)
    return entrants


def _plans(
    problem: WindObjective,
    label: str,
    settings: SearchSettings,
    searchers: Sequence[str | None],
    repeats: int,
) -> list[Plan[WindObjective]]:
    problem.check_test_part(must_be_observed=True)
    if len(searchers) > 1 and settings.budget is None and settings.time_limit is None:
        settings = replace(settings, budget=default_budget(problem, settings), generations=None)
    plans = []
    for searcher in searchers:
        for seed in range(settings.seed, settings.seed + repeats):
            own = replace(settings, searcher=searcher or settings.searcher, seed=seed)
            plans.append(Plan.of(problem, own, label))
        plans[-1].strategy()  # Refuses a bad searcher or grid before any folder is made.
    return plans


def _run_name(plan: Plan[WindObjective]) -> str:
    return (
        f"{folder_name(plan.objective.fleet.name)}-{folder_name(plan.label)}-{plan.settings.seed}"
    )


def _record(plans: Sequence[Plan[WindObjective]], repeats: int) -> dict[str, Any]:
    """Each setting's distinct values, so that a difference on resuming can be named."""
    record: dict[str, list[Any]] = {}
    for plan in plans:
        for name, value in (plan.record() | {"entrants": plan.entrant}).items():
            if value not in record.setdefault(name, []):
                record[name].append(value)
    return record | {"repeats": repeats}


def _write(
    comparison: Comparison,
    jobs: Sequence[tuple[Plan[WindObjective], Run]],
    failures: Mapping[str, str],
    report: bool,
    progress: Progress,
) -> None:
    tables = aggregated(
        [Entry(plan.entrant, plan.objective.space.free(), run) for plan, run in jobs]
    )
    for name, table in tables.items():
        write_csv(comparison.folder / f"{name}.csv", table)
    series = {plan.objective.fleet.name: plan.objective.fleet for plan, _ in jobs}
    content = {
        "format": FORMAT,
        "sees_the_future": any(plan.objective.encoding.published for plan, _ in jobs),
        "data": {
            name: {
                "unit": s.first.unit,
                "step_seconds": s.step.total_seconds(),
                "warnings": s.warnings,
            }
            for name, s in series.items()
        },
        "failed": failures,
        **{name: table.to_dict("records") for name, table in tables.items()},
    }
    write_json(comparison.folder / "comparison.json", content)
    if report:
        with noting_failure("Writing the report", progress.note):
            comparison.write_report()
