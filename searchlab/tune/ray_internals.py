"""The only module that touches Ray's inside, to keep a local Ray on loopback.

It fails loudly if that inside changes.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from searchlab.exceptions import SearchlabError
from searchlab.support.environment import environment_defaults

CLUSTER_MODE = "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"


@contextmanager
def environment_read_again(variables: Mapping[str, str]) -> Iterator[None]:
    """Sets the variables that the user has not, and makes Ray read them.

    Ray read its cluster mode when it was imported, as older versions did their mode of
    authentication, and it keeps the first token that it found.
    """
    try:
        from ray import _raylet
        from ray._private import ray_constants

        compiled: Any = _raylet
        was_enabled, read_settings = ray_constants.ENABLE_RAY_CLUSTER, compiled.Config.initialize
        forget_token = compiled.AuthenticationTokenLoader.instance().reset_cache
    except (ImportError, AttributeError) as error:
        raise SearchlabError(
            f"This version of Ray cannot be kept on loopback ({error}). Install one that "
            "searchlab asks for, or use --workers 0."
        ) from None

    def read_again(is_cluster: bool) -> None:
        ray_constants.ENABLE_RAY_CLUSTER = is_cluster
        forget_token()
        read_settings("")

    try:
        with environment_defaults(variables):
            read_again(ray_constants.env_bool(CLUSTER_MODE, False))
            yield
    finally:
        read_again(was_enabled)
