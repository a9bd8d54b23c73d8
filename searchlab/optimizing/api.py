"""`searchlab.optimize`: search the parameters of any function."""

import re
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

from searchlab.exceptions import InputError, SearchFailedError, SearchlabError
from searchlab.optimizing.configs import Configs
from searchlab.optimizing.objective import FunctionObjective
from searchlab.optimizing.options import OPTIMIZE_OPTIONS, OPTUNA_NAMES, GoalOptions, Steering
from searchlab.optimizing.resuming import claimed_study, with_stored_limits
from searchlab.optimizing.starting import WarmStart, given_points
from searchlab.optimizing.study import Study
from searchlab.options.config import with_config
from searchlab.options.declaring import declared, explained, parsed, refuse_unknown
from searchlab.progress import Progress, chosen_progress
from searchlab.runs.claim import SETTINGS
from searchlab.runs.naming import output_folder
from searchlab.study.options import RunOptions, SearcherOptions
from searchlab.study.plan import Plan
from searchlab.study.search_job import run_search
from searchlab.tune.runtime import cluster_address, is_running, ray_session, usable_processors

REPEATABLE = ("seed", "population", "generations")
"""A user who gives one of these wants a search that can be repeated."""


@explained(*OPTIMIZE_OPTIONS)
def optimize(
    objective: Callable[..., Any],
    space: Any,
    *,
    data: Any = None,
    progress: Progress | bool | None = None,
    **options: Any,
) -> Study:
    """Find the parameters at which a function is least or greatest, and write a run folder.

    Args:
        objective: It takes a dict of parameters, and returns a number or a dict of metrics. It may
            yield or report one for each step, and a hopeless trial is stopped between steps.
        space: A `Space`, or a nested dict of Tune's, Optuna's or SciPy's distributions.
        data: The objective's second argument, which is sent to the workers once.
        progress: Whether to print a line for each trial, as it does by default, or a `Progress`.

    Example:
        >>> import searchlab
        >>> from searchlab.space import Real
        >>> def bowl(params):
        ...     return (params["x"] - 1) ** 2
        >>> study = searchlab.optimize(bowl, {"x": Real(-5, 5)}, budget=40, workers=0)
        >>> round(study.best["x"], 1)
        1.0
    """
    try:
        shown = chosen_progress(True if progress is None else progress)
        return run_study(objective, space, data, shown, options)
    except SearchlabError as error:
        if not isinstance(error, SearchFailedError):
            error.args = (_with_arguments_for_flags(str(error)),)
        raise


def run_study(
    function: Callable[..., Any],
    space: Any,
    data: Any,
    progress: Progress,
    options: Mapping[str, Any],
) -> Study:
    """`optimize` for the command line, whose errors name flags."""
    given = with_config(options)
    refuse_unknown(given, *OPTIMIZE_OPTIONS, hints=OPTUNA_NAMES)
    asked, running = parsed(given, SearcherOptions), parsed(given, RunOptions)
    goal, steering = parsed(given, GoalOptions), parsed(given, Steering)
    configs = Configs(space, goal.constraints)
    objective = FunctionObjective(function, configs, data, goal)
    points = given_points(steering.points_to_evaluate, configs, asked.seed)
    has_begun = running.resume and running.out and Study(running.out).journal.inherited()
    earlier = None if has_begun else asked.warm_start
    warm = WarmStart(earlier, configs, objective.record(asked)) if earlier else None
    if warm and not warm.is_same_objective:
        points += warm.bred_points(asked.seed)
        progress.note(
            f"The objective or its data differ from those of {asked.warm_start}, so the trials "
            "there only decide where this search begins."
        )
    objective.starting_points = points
    plan = Plan.of(objective, asked)
    plan.strategy()  # Refuses a bad searcher or grid before any folder is made.
    if running.workers != 0 or goal.fresh_process:
        _check_can_be_sent(objective)
    study = Study(output_folder(running.out, plan.label, resume=running.resume), configs)
    stored = study.settings if running.resume and (study.folder / SETTINGS).exists() else {}
    with ExitStack() as stack:
        # The population decides the result, so it stays whatever the workers are now.
        objective.workers = stored.get("population") or _workers(objective, running, stack)
        plan = replace(
            Plan.of(objective, with_stored_limits(asked, stored)),
            is_asynchronous=_is_asynchronous(given, running, stored, objective.workers),
            retries_failed=steering.retry_failed,
        )
        stack.enter_context(claimed_study(study, plan, resume=running.resume))
        if warm and warm.is_same_objective and not study.journal.recover():
            warm.copy_into(study, with_failures=not steering.retry_failed)
        run_search(plan, study, running, progress)
    return study


def _is_asynchronous(
    given: Mapping[str, Any], running: RunOptions, stored: Mapping[str, Any], workers: int
) -> bool:
    if "asynchronous" in given or stored:
        return given.get("asynchronous", stored.get("asynchronous", False))
    may_grow = running.workers is None and cluster_address(running.address) is not None
    return (workers > 1 or may_grow) and not given.keys() & REPEATABLE


def _workers(objective: FunctionObjective, running: RunOptions, stack: ExitStack) -> int:
    """How many trials can run at once. To ask a cluster, it joins it until `stack` closes."""
    resources = objective.needs.resources
    if running.workers is not None:
        return running.workers
    if not (cluster_address(running.address) or is_running()):
        return int(usable_processors() / max(resources["cpu"], 0.1))
    from searchlab.tune.resources import cluster_workers

    stack.enter_context(ray_session(running.address))
    return cluster_workers(resources)


def _check_can_be_sent(objective: FunctionObjective) -> None:
    import cloudpickle

    from searchlab.execution.own_process import sent_by_value

    try:
        with sent_by_value(objective.needs.modules, cloudpickle):
            cloudpickle.dumps((objective.function, objective.configs))
    except Exception as error:
        raise InputError(
            f"The objective or its space cannot be sent to workers ({error}). Create such things "
            "inside the objective, or run it here with --workers 0."
        ) from None


def _with_arguments_for_flags(message: str) -> str:
    known = declared(*OPTIMIZE_OPTIONS)

    def argument(flag: re.Match[str]) -> str:
        if (name := flag[1].replace("-", "_")) not in known:
            return flag[0]
        value = flag[2] or ("True" if name == "resume" and " must " not in message else None)
        return f"`{name}={value}`" if value else f"`{name}`"

    return re.sub(r"(?<![\w/-])--([a-z-]+)(?: (\d+)\b)?", argument, message)
