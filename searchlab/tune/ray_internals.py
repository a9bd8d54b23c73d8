"""The only module that touches Ray's inside, to keep a local Ray on loopback.

It fails loudly if that inside changes.
"""

from collections.abc import Iterator
from contextlib import contextmanager

from searchlab.exceptions import SearchlabError

CLUSTER_MODE = "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"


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
