"""`searchlab.compare`: files x models x searchers x seeds, in one Ray session."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from searchlab.data.reader import Source, read_series
from searchlab.data.series import Series
from searchlab.exceptions import InputError, SearchFailedError
from searchlab.files import write_csv, write_json
from searchlab.models.family import Family
from searchlab.models.registry import resolve_family
from searchlab.runs.claim import claimed
from searchlab.runs.folder import FORMAT, Comparison, Run
from searchlab.space.overrides import overridden
from searchlab.study.aggregation import aggregated
from searchlab.study.execution import Execution, folder_name, output_folder
from searchlab.study.plan import Plan, default_budget
from searchlab.study.problem import Problem
from searchlab.study.progress import Progress
from searchlab.study.settings import (
    SearchSettings,
    as_list,
    checked,
    split_options,
    whole_number,
    with_config,
)

USUAL_REPEATS = 5


def compare(data: Source = None, *, progress: Progress | None = None, **options: Any) -> Comparison:
    """Search every combination of files, `models` and `searchers`, `repeats` times.

    Each file is a series of its own unless `join` is set. `models` may also map a label to the
    options of one entrant, such as {"narx-lm": {"model": "narx", "params": {...}}}. The other
    options are those of `search`.
    """
    options = with_config(options | {"data": data})
    source, join = options.pop("data", None), options.pop("join", False)
    models, searchers = options.pop("models", None), options.pop("searchers", None)
    repeats = checked("repeats", options.pop("repeats", USUAL_REPEATS), whole_number(1))
    reading, settings, run_options = split_options(options)
    entrants = _entrants(models or settings.model, options)
    searchers = list(dict.fromkeys(as_list(searchers))) if searchers else [None]
    plans = [
        plan
        for series in _all_series(source, join, reading)
        for label, (family, own) in entrants.items()
        for plan in _plans(Problem.of(series, family, own), label, own, searchers, repeats)
    ]
    comparison = Comparison(output_folder(run_options, "comparison"))
    jobs = [(plan, Run(comparison.folder / _run_name(plan))) for plan in plans]
    if len({run.folder for _, run in jobs}) < len(jobs):
        raise InputError("Two files or models have names too alike to tell apart. Rename one.")
    execution = Execution(jobs, run_options, progress or Progress(), comparison.folder.name)
    with claimed(comparison.folder, _record(plans, repeats), resume=run_options.resume):
        execution.run()
        failures = {run.folder.name: str(error) for run, error in execution.failures.items()}
        if len(failures) == len(jobs):
            raise SearchFailedError(f"Every search failed. {next(iter(failures.values()))}")
        _write(comparison, [job for job in jobs if job[1].finished], failures, run_options.report)
    return comparison


def _all_series(source: Source, join: bool, reading: Mapping[str, Any]) -> list[Series]:
    sources = list(source) if isinstance(source, list | tuple) and source and not join else [source]
    every = [read_series(each, **reading) for each in sources]
    names = [series.name for series in every]
    return [
        replace(series, name=f"{series.name}-{number}") if names.count(series.name) > 1 else series
        for number, series in enumerate(every, start=1)
    ]


def _entrants(models: Any, shared: Mapping[str, Any]) -> dict[str, tuple[Family, SearchSettings]]:
    """A shared parameter goes to the families that have it, and one of them must."""
    if not isinstance(models, Mapping):
        families = [resolve_family(model) for model in as_list(models)]
        models = {family.name: {"model": family} for family in families}
    entrants, unclaimed = {}, dict(shared.get("params", {}))
    for label, own in models.items():
        settings = split_options({**shared, "model": label, **own})[1]
        family = resolve_family(settings.model)
        known = family.space.seeded().parameters
        params = {name: value for name, value in shared.get("params", {}).items() if name in known}
        unclaimed = {name: value for name, value in unclaimed.items() if name not in known}
        entrants[label] = family, replace(settings, params=params | dict(own.get("params", {})))
    overridden(family.space, unclaimed)
    return entrants


def _plans(
    problem: Problem,
    label: str,
    settings: SearchSettings,
    searchers: Sequence[str | None],
    repeats: int,
) -> list[Plan]:
    if len(searchers) > 1 and settings.budget is None and settings.time_limit is None:
        settings = replace(
            settings, budget=default_budget(problem.family, settings), generations=None
        )
    plans = []
    for searcher in searchers:
        for seed in range(settings.seed, settings.seed + repeats):
            own = replace(settings, searcher=searcher or settings.searcher, seed=seed)
            plans.append(Plan.of(problem, own, label))
        plans[-1].strategy()  # Refuses a bad searcher or grid before any folder is made.
    return plans


def _run_name(plan: Plan) -> str:
    return f"{folder_name(plan.problem.series.name)}-{folder_name(plan.label)}-{plan.settings.seed}"


def _record(plans: Sequence[Plan], repeats: int) -> dict[str, Any]:
    """Each setting's distinct values, so that a difference on resuming can be named."""
    record: dict[str, list[Any]] = {}
    for plan in plans:
        for name, value in (plan.record() | {"entrants": plan.entrant}).items():
            if value not in record.setdefault(name, []):
                record[name].append(value)
    return record | {"repeats": repeats}


def _write(
    comparison: Comparison,
    jobs: Sequence[tuple[Plan, Run]],
    failures: Mapping[str, str],
    report: bool,
) -> None:
    tables = aggregated(jobs)
    for name, table in tables.items():
        write_csv(comparison.folder / f"{name}.csv", table)
    series = {plan.problem.series.name: plan.problem.series for plan, _ in jobs}
    content = {
        "format": FORMAT,
        "sees_the_future": any(plan.problem.encoding.published for plan, _ in jobs),
        "data": {
            name: {"unit": s.unit, "step_seconds": s.step.total_seconds(), "warnings": s.warnings}
            for name, s in series.items()
        },
        "failed": failures,
        **{name: table.to_dict("records") for name, table in tables.items()},
    }
    write_json(comparison.folder / "comparison.json", content)
    if report:
        from searchlab.report.comparison_page import write_comparison_report

        write_comparison_report(comparison)
