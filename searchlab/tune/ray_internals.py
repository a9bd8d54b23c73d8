"""The only module that touches Ray's inside. docs/architecture.md lists why.

Staying on loopback fails loudly if that inside changes. Keeping actors falls back on Tune's habits.
"""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from operator import attrgetter
from typing import Any

from ray.tune.schedulers import FIFOScheduler

from searchlab.exceptions import SearchlabError

CLUSTER_MODE = "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"
UNLIMITED = 100_000


@contextmanager
def environment_read_again() -> Iterator[None]:
    """Ray read its cluster mode when it was imported, and keeps the first token that it found."""
    try:
        from ray._private import ray_constants
        from ray._raylet import AuthenticationTokenLoader  # type: ignore[attr-defined]

        was_enabled, forget_token = (
            ray_constants.ENABLE_RAY_CLUSTER,
            AuthenticationTokenLoader.instance().reset_cache,
        )
    except (ImportError, AttributeError) as error:
        raise SearchlabError(
            f"This version of Ray cannot be kept on loopback ({error}). Install the one that "
            "searchlab asks for, or use --workers 0."
        ) from None
    ray_constants.ENABLE_RAY_CLUSTER = ray_constants.env_bool(CLUSTER_MODE, False)
    forget_token()
    try:
        yield
    finally:
        ray_constants.ENABLE_RAY_CLUSTER = was_enabled
        forget_token()


class KeepActors(FIFOScheduler):
    """Changes two habits of Tune's that it has no settings for; only a scheduler gets to.

    It keeps one idle actor, so every generation barrier would restart the others. And it kills an
    actor that is still starting when an idle one can take its trial, so with short trials a node
    that has just joined would never be used.
    """

    _is_applied = False

    def on_trial_add(self, tune_controller: Any, trial: Any) -> None:
        if self._is_applied:
            return
        self._is_applied = True
        try:
            controller = tune_controller._tune_controller
            controller._actor_cache.increase_max(trial.placement_group_factory, by=UNLIMITED)
            _spare_starting_actors(controller)
        except AttributeError as error:
            logging.getLogger("searchlab").warning(
                "This version of Ray will restart its workers often, which is slow (%s).", error
            )


def _spare_starting_actors(controller: Any) -> None:
    reuse = controller._maybe_reuse_cached_actor
    # Looked up now, so that a change in Tune shows here. Tune pickles the function below, which
    # must therefore hold nothing but the controller.
    attrgetter("_trial_to_actor", "_resetting_trials", "_actor_manager.is_actor_started")(
        controller
    )

    def reuse_unless_starting(waiting: Any) -> bool:
        own = controller._trial_to_actor.get(waiting)
        if own and controller._actor_manager.is_actor_started(own):
            return waiting in controller._resetting_trials
        return reuse(waiting)

    controller._maybe_reuse_cached_actor = reuse_unless_starting
