"""`searchlab.optimize`: search the parameters of any function."""

import os
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

from searchlab.optimizing.configs import Configs
from searchlab.optimizing.objective import FunctionObjective
from searchlab.optimizing.options import OPTIMIZE_OPTIONS, GoalOptions
from searchlab.optimizing.study import Study
from searchlab.options.config import with_config
from searchlab.options.declaring import explained, parsed, refuse_unknown
from searchlab.progress import Progress, usual_progress
from searchlab.runs.claim import SETTINGS
from searchlab.runs.naming import output_folder
from searchlab.study.options import RunOptions, SearcherOptions
from searchlab.study.plan import Plan
from searchlab.study.search_job import run_search
from searchlab.tune.runtime import cluster_address, ray_session


@explained(*OPTIMIZE_OPTIONS)
def optimize(
    objective: Callable[..., Any],
    space: Any,
    *,
    data: Any = None,
    progress: Progress | None = None,
    **options: Any,
) -> Study:
    """Find the parameters at which a function is least or greatest, and write a run folder.

    Args:
        objective: It takes a dict of parameters, and returns a number or a dict of metrics. A
            generator yields one for each step, and a hopeless trial is stopped between steps.
        space: A `Space`, or a nested dict of Tune's domains or Optuna's distributions.
        data: The objective's second argument, which is sent to the workers once.
        progress: What to tell of the search's progress. In a notebook the default shows a bar.

    Example:
        >>> import searchlab
        >>> from searchlab.space import Real
        >>> def bowl(params):
        ...     return (params["x"] - 1) ** 2
        >>> study = searchlab.optimize(bowl, {"x": Real(-5, 5)}, budget=40, workers=0)
        >>> round(study.best["x"], 1)
        1.0
    """
    given = with_config(options)
    refuse_unknown(given, *OPTIMIZE_OPTIONS)
    asked, running, configs = (
        parsed(given, SearcherOptions),
        parsed(given, RunOptions),
        Configs(space),
    )
    own = FunctionObjective(objective, configs, data, parsed(given, GoalOptions))
    plan = Plan.of(own, asked)
    plan.strategy()  # Refuses a bad searcher or grid before any folder is made.
    if running.workers != 0:
        from searchlab.tune.driver import check_can_be_sent

        check_can_be_sent((objective, configs), own.user_modules())
    study = Study(output_folder(running.out, plan.label, resume=running.resume), configs)
    with ExitStack() as stack:
        if running.resume and (study.folder / SETTINGS).exists() and not asked.population:
            # The population decides the result, so it stays whatever the workers are now.
            own.workers = study.settings.get("population") or 1
        else:
            own.workers = _workers(own, running, stack)
        run_search(Plan.of(own, asked), study, running, progress or usual_progress())
    return study


def _workers(objective: FunctionObjective, running: RunOptions, stack: ExitStack) -> int:
    """How many trials can run at once. To ask a cluster, it joins it until `stack` closes."""
    if running.workers is not None:
        return running.workers
    if not cluster_address(running.address):
        return int((os.cpu_count() or 1) / max(objective.resources["cpu"], 0.1))
    from searchlab.tune.driver import cluster_workers

    stack.enter_context(ray_session(running.address))
    return cluster_workers(objective.resources)
